/* What lasts from the start of a guest's run to its end, whichever machine it is. */
#pragma once

#include "guest/guest.h"

struct session {
    struct signals signals;
    struct drives drives;
    int status; /* To exit with. */
};

/* session_end() must follow, even if this fails. */
bool session_start(struct session *session, struct error *error);
/* Closes the drives. `ran` says whether all went well so far, and the result whether it still did.
 */
bool session_end(struct session *session, bool ran, struct guest_outcome *outcome,
                 struct error *error);
