/* Why the model failed a request, in words for the user. */
#pragma once

#include "ssd/ssd.h"

/* Always false. */
bool explain_drive_failure(const struct ssd *ssd, struct ssd_result result, struct error *error);
/* The same, and for a request that breaks a rule of the zones: which, and where. */
bool explain_request_failure(const struct ssd *ssd, const struct ssd_request *request,
                             struct ssd_result result, struct error *error);
