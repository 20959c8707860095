#include <limits.h>
#include <signal.h>
#include <string.h>
#include <unistd.h>

#include "cli/command.h"
#include "cli/common/slowdown.h"
#include "guest/guest.h"

static const struct command_option options[] = {
    {"image", "FILE", "Keep the drive in this file, making it if it is not there"},
    {"record", "FILE", "Save the guest's requests as a fio iolog"},
    SLOWDOWN_OPTION_ROW,
    {"socket", "PATH", "Attach the drive of a running `nandu serve` instead of a new one"},
    {"null-drive", "SIZE", "Attach QEMU's own NVMe device, which keeps no data, as a baseline"},
    {"cpus", "N", "Give the guest this many CPUs (default 1)"},
    {"memory", "SIZE", "Give the guest this much memory (default 1GiB)"},
    {"verbose", NULL, "Show the messages of QEMU and of the guest's kernel", 'v'},
    {0},
};

static bool is_named(const struct command_option *option, const char *name)
{
    return strcmp(option->name, name) == 0;
}

static bool is_for_server(const struct command_option *option)
{
    return option_is_drive(option) || is_named(option, "image") || is_named(option, "record") ||
           is_named(option, "slowdown");
}

/* `chosen` is an option that brings a drive of its own, so nothing else may describe one. */
static bool check_only_drive(const struct call *call, const char *chosen, struct error *error)
{
    for (size_t i = 0; i < call->option_count; i++) {
        const struct command_option *option = call->options[i].option;
        if (is_for_server(option) || (is_named(option, "null-drive") && !is_named(option, chosen)))
            return refuse(error, "--%s brings its own drive, so --%s cannot go with it", chosen,
                          option->name);
    }
    return true;
}

static bool make_server_command(const struct call *call, struct arguments *command,
                                struct error *error)
{
    char program[PATH_MAX] = "";
    if (readlink("/proc/self/exe", program, sizeof program - 1) < 0)
        return failure_errno(error, "cannot find this program through /proc/self/exe");
    ARGUMENTS_ADD_ALL(command, program, "serve", "--quiet");
    for (size_t i = 0; i < call->option_count; i++) {
        const struct given_option *given = &call->options[i];
        if (!is_for_server(given->option))
            continue;
        arguments_add(command, "--%s", given->option->name);
        if (given->value)
            arguments_add(command, "%s", given->value);
    }
    return true;
}

static bool read_options(const struct call *call, struct guest_options *guest, struct error *error)
{
    uint64_t cpus = 1;
    *guest = (struct guest_options){
        .socket = option_text(call, "socket", NULL),
        .memory_bytes = GIB,
        .verbose = option_given(call, "verbose"),
        .command = (const char *const *)call->operands,
    };
    if (!option_integer(call, "cpus", UNIT_COUNT, 1, 255, &cpus, error) ||
        !option_integer(call, "memory", UNIT_SIZE, 512 * MIB, TIB, &guest->memory_bytes, error) ||
        !option_integer(call, "null-drive", UNIT_SIZE, MIB, KIB * TIB, &guest->null_drive_bytes,
                        error))
        return false;
    guest->cpus = (unsigned)cpus;
    guest->null_drive_bytes = round_up(guest->null_drive_bytes, 4 * KIB);
    return true;
}

/* Dying of the signal, rather than exiting, is what stops a shell's loop at Ctrl-C. */
static void die_of(int stop_signal)
{
    sigset_t set;
    sigemptyset(&set);
    sigaddset(&set, stop_signal);
    raise(stop_signal);
    sigprocmask(SIG_UNBLOCK, &set, NULL);
}

static bool run(struct call *call, struct error *error)
{
    struct guest_options guest;
    if (!read_options(call, &guest, error))
        return false;
    struct arguments server = {0};
    if (guest.socket || guest.null_drive_bytes) {
        if (!check_only_drive(call, guest.socket ? "socket" : "null-drive", error))
            return false;
    } else {
        if (!make_server_command(call, &server, error))
            return false;
        guest.server = &server;
    }

    struct guest_outcome outcome;
    bool ran = guest_run(&guest, &outcome, error);
    arguments_free(&server);
    if (outcome.stop_signal != 0)
        die_of(outcome.stop_signal);
    call->exit_status = outcome.status;
    return ran;
}

const struct command vm_command = {
    .name = "vm",
    .operands = "[-- COMMAND ARGUMENT...]",
    .summary = "Boot a small Linux guest on a drive",
    .description =
        "The drive is /dev/nvme0n1, and the current folder is the guest's working folder. The "
        "guest holds nvme-cli, fio, smartctl, e2fsprogs, sqlite3, jq, bash and nandu. It is made "
        "from Debian's packages on first use, and then cached.\n"
        "With a COMMAND, runs it with nandu's own stdin, stdout and stderr, and exits with its "
        "status. Without one, gives a shell.",
    .examples = "nandu vm\n"
                "nandu vm -- nvme smart-log /dev/nvme0\n"
                "nandu vm --set buffer.policy=abm --image abm.img -- sh experiment.sh",
    .options = options,
    .takes_drive = true,
    .most_operands = SIZE_MAX,
    .run = run,
};
