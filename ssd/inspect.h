/* Reads an image that no drive is running on, without changing it. */
#pragma once

#include "util/config.h"
#include "util/counters.h"
#include "util/findings.h"

/* Its config, and its counters as last saved. `counters` may be NULL. */
bool ssd_inspect(const char *path, struct config *config, struct snapshot *counters,
                 struct error *error);

struct check_totals {
    uint64_t blocks, pages; /* Pages are those that are programmed. */
    bool clean;             /* It was shut down in order. */
    bool half_erased;       /* An erasure was cut, so there are no pages to verify. */
};

/* Verifies every record and payload. False only if the check could not be made. */
bool ssd_check_image(const char *path, struct findings *findings, struct check_totals *totals,
                     struct error *error);
