#include "guest/session.h"

#include <fcntl.h>
#include <unistd.h>

/* Otherwise a file of ours would get the number of a closed stdin or stdout. */
static bool fill_standard_files(struct error *error)
{
    for (int file = STDIN_FILENO; file <= STDERR_FILENO; file++) {
        if (fcntl(file, F_GETFD) < 0 && open("/dev/null", O_RDWR) != file)
            return failure_errno(error, "cannot open /dev/null");
    }
    return true;
}

bool session_start(struct session *session, struct error *error)
{
    *session = (struct session){.signals.file = -1, .drives.death = -1};
    error->kind = ERROR_NONE;
    return fill_standard_files(error) && signals_catch(&session->signals, error);
}

bool session_end(struct session *session, bool ran, struct guest_outcome *outcome,
                 struct error *error)
{
    drives_close(&session->drives);
    if (session->signals.file >= 0)
        close(session->signals.file);
    *outcome = (struct guest_outcome){session->status, session->signals.stop};
    if (outcome->stop_signal != 0)
        return true;
    if (!ran && error->kind != ERROR_NONE)
        return false;

    int server_status = child_status(&session->drives.server);
    if (!ran && (server_status == ERROR_FAILED || server_status == ERROR_INPUT)) {
        /* It would not start, and has said why. */
        outcome->status = server_status;
        return true;
    }
    /* Its image or its recording may be incomplete, which the command's status must not hide. */
    return (ran && server_status == 0) ||
           failure(error, "the drive's server ended with status %d", server_status);
}
