#include "guest/guest.h"

#include <fcntl.h>
#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <unistd.h>

#include "guest/initramfs.h"
#include "guest/relay.h"

struct boot {
    const struct guest_options *options;
    struct guest_parts parts;
    struct guest_server server;
    struct relay_ends ends;
    struct child qemu;
    int log; /* What QEMU and the kernel's console say. */
};

static void close_all(int *files, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (files[i] >= 0)
            close(files[i]);
        files[i] = -1;
    }
}

/* Otherwise a file of ours would get the number of a closed stdin or stdout. */
static bool fill_standard_files(struct error *error)
{
    for (int file = STDIN_FILENO; file <= STDERR_FILENO; file++) {
        if (fcntl(file, F_GETFD) < 0 && open("/dev/null", O_RDWR) != file)
            return failure_errno(error, "cannot open /dev/null");
    }
    return true;
}

static bool open_files(struct boot *boot, int files[QEMU_FILE_COUNT], struct error *error)
{
    for (int port = 0; port < PORT_COUNT; port++) {
        int pair[2];
        if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, pair) < 0)
            return failure_errno(error, "cannot make the guest's ports");
        boot->ends.ports[port] = pair[0];
        files[port] = pair[1];
    }
    boot->log = memfd_create("console", MFD_CLOEXEC);
    if (boot->log < 0)
        return failure_errno(error, "cannot make the guest's console");

    static const char *const script_on_stdin[] = {"bash", NULL};
    const char *const *command = boot->options->command;
    boot->ends.interactive = !command[0] && isatty(STDIN_FILENO);
    if (!command[0] && !boot->ends.interactive)
        command = script_on_stdin;
    files[QEMU_INITRAMFS] = initramfs_make(&boot->parts, command, error);
    return files[QEMU_INITRAMFS] >= 0;
}

static bool start_qemu(struct boot *boot, struct error *error)
{
    int files[QEMU_FILE_COUNT];
    memset(files, -1, sizeof files);
    bool started = open_files(boot, files, error);
    if (started) {
        struct arguments arguments = {0};
        const char *socket = *boot->server.socket ? boot->server.socket : NULL;
        qemu_command(&arguments, &boot->parts, boot->options, socket, files);
        struct child qemu = {
            .stop_signal = SIGKILL,
            .output = boot->options->verbose ? STDERR_FILENO : boot->log,
            .inherited = files,
            .inherited_count = QEMU_FILE_COUNT,
        };
        started = child_start(&qemu, &arguments, error);
        boot->qemu = (struct child){.stop_signal = qemu.stop_signal, .pid = qemu.pid};
        arguments_free(&arguments);
    }
    close_all(files, QEMU_FILE_COUNT);
    return started;
}

/* The kernel's reason for a panic, or else the last lines of the log. */
static void append_last_words(int log, struct error *error)
{
    enum { SHOWN = 600 };
    char text[16384];
    off_t start = lseek(log, 0, SEEK_END) - (off_t)sizeof text + 1;
    ssize_t length = pread(log, text, sizeof text - 1, start > 0 ? start : 0);
    while (length > 0 && (text[length - 1] == '\n' || text[length - 1] == '\r'))
        length--;
    if (length <= 0)
        return;
    text[length] = '\0';

    char *words = strstr(text, "Kernel panic");
    if (words) {
        words[strcspn(words, "\r\n")] = '\0';
    } else {
        char *newline = length > SHOWN ? strchr(text + length - SHOWN, '\n') : NULL;
        words = newline ? newline + 1 : text;
    }
    error_append(error, "; its last words (--verbose shows all):\n%s", words);
}

static bool run_guest(struct boot *boot, struct guest_outcome *outcome, struct error *error)
{
    if (!guest_parts_get(&boot->parts, boot->ends.signals, &outcome->stop_signal, error) ||
        !start_qemu(boot, error))
        return false;
    switch (relay_run(&boot->ends, outcome, error)) {
    case RELAY_FINISHED:
    case RELAY_SIGNALLED:
        return true;
    case RELAY_SERVER_DIED:
        return failure(error, "the drive's server ended under the guest");
    case RELAY_GUEST_DIED:
        error_set(error, ERROR_FAILED, "the guest stopped before its command ended");
        break;
    case RELAY_FAILED:
        break;
    }
    append_last_words(boot->log, error);
    /* That is how QEMU passes on the server's refusal. */
    if (boot->options->socket && strstr(error->text, "version reply: Device or resource busy"))
        return failure(error, "another guest is attached to %s, and a drive takes one at a time",
                       boot->options->socket);
    return false;
}

static bool run_with_drive(struct boot *boot, struct guest_outcome *outcome, struct error *error)
{
    const struct guest_options *options = boot->options;
    if (options->socket && !guest_server_find(&boot->server, options->socket, error))
        return false;
    if (options->server && !guest_server_start(&boot->server, options->server, boot->ends.signals,
                                               &outcome->stop_signal, error)) {
        if (error->kind != ERROR_NONE || outcome->stop_signal != 0)
            return false;
        outcome->status = child_status(&boot->server.child);
        return outcome->status == ERROR_FAILED || outcome->status == ERROR_INPUT ||
               failure(error, "the drive's server ended with status %d", outcome->status);
    }
    bool ran = run_guest(boot, outcome, error);
    child_stop(&boot->qemu);
    child_stop(&boot->server.child);
    /* Its image or its recording may be incomplete, which the command's status must not hide. */
    int status = child_status(&boot->server.child);
    return ran &&
           (status == 0 || failure(error, "the drive's server ended with status %d", status));
}

bool guest_run(const struct guest_options *options, struct guest_outcome *outcome,
               struct error *error)
{
    *outcome = (struct guest_outcome){0};
    error->kind = ERROR_NONE;
    if (!fill_standard_files(error))
        return false;
    struct boot boot = {.options = options, .server.death = -1, .log = -1};
    memset(boot.ends.ports, -1, sizeof boot.ends.ports);
    boot.ends.server = &boot.server;
    boot.ends.signals = signals_catch(error);

    bool ran = boot.ends.signals >= 0 && run_with_drive(&boot, outcome, error);
    guest_server_stop(&boot.server);
    close_all(boot.ends.ports, PORT_COUNT);
    close_all(&boot.log, 1);
    close_all(&boot.ends.signals, 1);
    return ran || outcome->stop_signal != 0;
}
