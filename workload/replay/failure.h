/* Why the model failed a request, in words for the user. */
#pragma once

#include "ssd/ssd.h"

/* Always false. */
bool explain_drive_failure(const struct ssd *ssd, struct ssd_result result, struct error *error);
