/* What init.sh is to do in one boot, as a script that it sources. */
#pragma once

#include "guest/guest.h"

/* The caller frees it. NULL on failure. */
char *job_script(const struct guest_options *options, const char *const *command,
                 struct error *error);
