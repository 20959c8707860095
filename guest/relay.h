/* Connects a running guest to our stdin, stdout and stderr, and speaks init.sh's protocol. */
#pragma once

#include "guest/qemu.h"
#include "guest/session.h"

struct relay_ends {
    struct session *session;
    int ports[PORT_COUNT]; /* Our ends. */
    bool interactive;      /* Our terminal is the guest's. */
    uint64_t boot_timeout; /* For each step before the command starts. */

    bool has_shown_life; /* Set by relay_run(), once init.sh has spoken. */
};

enum relay_end {
    RELAY_FINISHED,    /* The command ended and the guest powered off. */
    RELAY_SIGNALLED,   /* See the session's signals. */
    RELAY_GUEST_DIED,  /* QEMU ended before the command did. */
    RELAY_SERVER_DIED, /* The guest is still there, with no drive. */
    RELAY_TIMED_OUT,   /* A step of the boot did not end. The error names it. */
    RELAY_FAILED,      /* See the error. */
};

/* The command's status goes to the session. */
enum relay_end relay_run(struct relay_ends *ends, struct error *error);
