#include "guest/relay.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <termios.h>
#include <unistd.h>

#include "guest/stream.h"
#include "util/numbers.h"
#include "util/units.h"

/* What we poll for. The first are streams. */
enum { INPUT, OUTPUT, ERRORS, STREAMS, CONTROL = STREAMS, SIGNALS, SERVER, EVENTS };

enum { LINE_SIZE = 256 };

enum phase { BOOTING, RUNNING, DRAINING, POWERING_OFF };

struct relay {
    struct relay_ends *ends;
    struct error *error;
    enum phase phase;
    struct patience patience; /* With the step of the boot that `step` names. */
    char step[LINE_SIZE];
    struct stream streams[STREAMS];
    uint64_t sent[STREAMS]; /* By the guest in all, once it is DRAINING. */
    int control;            /* -1 once QEMU is gone. */
    char line[LINE_SIZE];
    size_t line_length;
    bool terminal_is_raw;
    struct termios terminal;
};

static void start_input(struct relay *relay)
{
    const struct relay_ends *ends = relay->ends;
    /* In the background, reading the terminal then fails instead of stopping us. */
    signal(SIGTTIN, SIG_IGN);
    relay->streams[INPUT] = (struct stream){
        .from = STDIN_FILENO,
        .to = ends->ports[ends->interactive ? PORT_TERMINAL : PORT_STDIN],
        .to_guest = true,
    };
    if (ends->interactive && tcgetattr(STDIN_FILENO, &relay->terminal) == 0) {
        struct termios raw = relay->terminal;
        cfmakeraw(&raw);
        relay->terminal_is_raw = tcsetattr(STDIN_FILENO, TCSADRAIN, &raw) == 0;
    }
}

static void begin_step(struct relay *relay, const char *awaited)
{
    snprintf(relay->step, sizeof relay->step, "%.*s", LINE_SIZE - 1, awaited);
    relay->patience = (struct patience){relay->step, relay->ends->boot_timeout};
}

static bool take_line(struct relay *relay)
{
    char *line = relay->line;
    relay->ends->has_shown_life = true;
    if (relay->phase == BOOTING && strncmp(line, "step ", 5) == 0) {
        begin_step(relay, line + 5);
        return true;
    }
    if (relay->phase == BOOTING && strcmp(line, "ready") == 0) {
        drives_hide(&relay->ends->session->drives);
        start_input(relay);
        relay->phase = RUNNING;
        return true;
    }
    if (relay->phase == RUNNING && strncmp(line, "exit ", 5) == 0) {
        relay->ends->session->status = (int)strtol(line + 5, &line, 10);
        relay->sent[OUTPUT] = strtoull(line, &line, 10);
        relay->sent[ERRORS] = strtoull(line, &line, 10);
        relay->phase = DRAINING;
        return true;
    }
    return failure(relay->error, "%s", strncmp(line, "error ", 6) == 0 ? line + 6 : line);
}

static bool read_control(struct relay *relay)
{
    char byte;
    if (read(relay->control, &byte, 1) != 1) {
        relay->control = -1;
    } else if (byte == '\n') {
        relay->line[relay->line_length] = '\0';
        relay->line_length = 0;
        return take_line(relay);
    } else if (relay->line_length < sizeof relay->line - 1) {
        relay->line[relay->line_length++] = byte;
    }
    return true;
}

static void allow_power_off_once_drained(struct relay *relay)
{
    if (relay->phase == DRAINING && relay->control >= 0 &&
        relay->streams[OUTPUT].copied >= relay->sent[OUTPUT] &&
        relay->streams[ERRORS].copied >= relay->sent[ERRORS] &&
        send(relay->control, "\n", 1, MSG_NOSIGNAL) == 1)
        relay->phase = POWERING_OFF;
}

static bool handle_traffic(struct relay *relay, const struct pollfd events[EVENTS])
{
    for (int i = 0; i < STREAMS; i++) {
        if (events[i].revents && !stream_step(&relay->streams[i]) && i != INPUT)
            return failure_errno(relay->error, "cannot write the command's output");
    }
    if (events[CONTROL].revents && !read_control(relay))
        return false;
    allow_power_off_once_drained(relay);
    return true;
}

static bool await_events(struct relay *relay, struct pollfd events[EVENTS])
{
    int ready = relay->phase == BOOTING
                    ? patience_poll(&relay->patience, events, EVENTS, 100 * MILLISECOND)
                    : poll(events, EVENTS, -1);
    return ready >= 0 || errno == EINTR || failure_errno(relay->error, "cannot wait for the guest");
}

static enum relay_end run(struct relay *relay)
{
    struct session *session = relay->ends->session;
    for (;;) {
        struct pollfd events[EVENTS] = {
            [CONTROL] = {.fd = relay->control, .events = POLLIN},
            [SIGNALS] = {.fd = session->signals.file, .events = POLLIN},
            [SERVER] = {.fd = session->drives.death, .events = POLLIN},
        };
        for (int i = 0; i < STREAMS; i++)
            events[i] = stream_event(&relay->streams[i]);
        if (events[CONTROL].fd < 0 && events[OUTPUT].fd < 0 && events[ERRORS].fd < 0)
            return relay->phase == POWERING_OFF ? RELAY_FINISHED : RELAY_GUEST_DIED;
        if (relay->phase == BOOTING && patience_is_over(&relay->patience)) {
            error_set(relay->error, ERROR_FAILED, "gave up waiting for %s after %s", relay->step,
                      format_time(relay->patience.limit).text);
            return RELAY_TIMED_OUT;
        }

        bool fine = await_events(relay, events) && handle_traffic(relay, events);
        /* A failed write may have raised SIGPIPE, which is the better way to end. */
        if (events[SIGNALS].revents || !fine) {
            if (signals_take(&session->signals))
                return RELAY_SIGNALLED;
            if (drives_server_has_ended(&session->drives))
                return RELAY_SERVER_DIED;
        }
        if (!fine)
            return RELAY_FAILED;
        if (events[SERVER].revents)
            return RELAY_SERVER_DIED;
    }
}

enum relay_end relay_run(struct relay_ends *ends, struct error *error)
{
    struct relay relay = {
        .ends = ends,
        .error = error,
        .control = ends->ports[PORT_CONTROL],
        .streams[INPUT] = {.from = -1},
        .streams[OUTPUT] = {.from = ends->ports[ends->interactive ? PORT_TERMINAL : PORT_STDOUT],
                            .to = STDOUT_FILENO},
        .streams[ERRORS] = {.from = ends->ports[PORT_STDERR], .to = STDERR_FILENO},
    };
    begin_step(&relay, "the guest's kernel to start");
    enum relay_end end = run(&relay);
    if (relay.terminal_is_raw)
        tcsetattr(STDIN_FILENO, TCSANOW, &relay.terminal);
    return end;
}
