#include "guest/guest.h"

#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <unistd.h>

#include "guest/console.h"
#include "guest/initramfs.h"
#include "guest/kvm.h"
#include "guest/relay.h"

struct boot {
    const struct guest_options *options;
    struct guest_parts parts;
    struct session session;
    bool kvm;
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
    files[QEMU_INITRAMFS] = initramfs_make(&boot->parts, boot->options, command, error);
    return files[QEMU_INITRAMFS] >= 0;
}

static bool start_qemu(struct boot *boot, struct error *error)
{
    struct qemu_guest guest = {boot->options, &boot->parts, &boot->session.drives, boot->kvm};
    memset(guest.files, -1, sizeof guest.files);
    bool started = open_files(boot, guest.files, error);
    if (started) {
        struct arguments arguments = {0};
        qemu_guest_command(&arguments, &guest);
        int output = boot->options->verbose ? STDERR_FILENO : boot->log;
        struct child qemu = {
            .stop_signal = SIGKILL,
            .output = output,
            .errors = output,
            .inherited = guest.files,
            .inherited_count = QEMU_FILE_COUNT,
        };
        started = child_start(&qemu, &arguments, error);
        boot->qemu = (struct child){.stop_signal = qemu.stop_signal, .pid = qemu.pid};
        arguments_free(&arguments);
    }
    close_all(guest.files, QEMU_FILE_COUNT);
    return started;
}

static void append_remedies(const struct boot *boot, struct error *error)
{
    error_append(error, "; --boot-timeout gives it longer");
    if (boot->kvm && !boot->ends.has_shown_life)
        error_append(error, ", and --accel tcg does without KVM");
    if (boot->options->drives.socket_count > 0)
        error_append(error, ". A drive's server that is stopped holds the guest up too");
}

static bool run_guest(struct boot *boot, struct error *error)
{
    if (!kvm_choose(&boot->parts, boot->options, &boot->session.signals, &boot->kvm, error) ||
        !start_qemu(boot, error))
        return false;
    enum relay_end end = relay_run(&boot->ends, error);
    child_stop(&boot->qemu);
    if (boot->kvm && (boot->ends.has_shown_life || end != RELAY_SIGNALLED))
        kvm_note_boot(&boot->parts, boot->ends.has_shown_life);
    switch (end) {
    case RELAY_FINISHED:
    case RELAY_SIGNALLED:
        return true;
    case RELAY_SERVER_DIED:
        return failure(error, "the drive's server ended under the guest");
    case RELAY_GUEST_DIED:
        error_set(error, ERROR_FAILED, "the guest stopped before its command ended");
        break;
    case RELAY_TIMED_OUT:
        append_remedies(boot, error);
        break;
    case RELAY_FAILED:
        break;
    }
    console_explain(boot->log, boot->options, boot->ends.has_shown_life, error);
    return false;
}

/*
 * A bad config should be refused before the first long download. But a wrong package or kernel must
 * be refused before the server makes an image or writes over a recording.
 */
static bool prepare(struct boot *boot, struct error *error)
{
    const struct guest_options *options = boot->options;
    struct signals *signals = &boot->session.signals;
    bool parts_first = options->packages.count > 0 || options->kernel;
    return (!parts_first || parts_get(&boot->parts, options, signals, error)) &&
           drives_open(&boot->session.drives, &options->drives, signals, error) &&
           (parts_first || parts_get(&boot->parts, options, signals, error));
}

bool guest_run(const struct guest_options *options, struct guest_outcome *outcome,
               struct error *error)
{
    struct boot boot = {.options = options, .log = -1};
    boot.ends = (struct relay_ends){&boot.session, .boot_timeout = options->boot_timeout};
    memset(boot.ends.ports, -1, sizeof boot.ends.ports);
    bool ran =
        session_start(&boot.session, error) && prepare(&boot, error) && run_guest(&boot, error);
    close_all(boot.ends.ports, PORT_COUNT);
    close_all(&boot.log, 1);
    return session_end(&boot.session, ran, outcome, error);
}
