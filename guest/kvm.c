#include "guest/kvm.h"

#include <fcntl.h>
#include <inttypes.h>
#include <linux/kvm.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>
#include <xxhash.h>

#include "guest/qemu.h"
#include "util/numbers.h"
#include "util/units.h"

/* A KVM that needs longer is slower than an emulated CPU. */
#define TRIAL_TIME (8 * SECOND)
#define SIGN_OF_LIFE "the guest is alive"

/* On failure, errno says why. */
static bool kvm_opens(void)
{
    int kvm = open("/dev/kvm", O_RDWR | O_CLOEXEC);
    if (kvm < 0)
        return false;
    int machine = ioctl(kvm, KVM_CREATE_VM, 0);
    if (machine >= 0)
        close(machine);
    close(kvm);
    return machine >= 0;
}

/*
 * A verdict is an empty file. It holds for one QEMU until the host restarts, so hosts can share a
 * cache, and a wrong one does not last.
 */
struct verdicts {
    char works[PATH_MAX], fails[PATH_MAX];
};

static void find_verdicts(const struct guest_parts *parts, struct verdicts *verdicts)
{
    char boot_id[64] = "";
    FILE *file = fopen("/proc/sys/kernel/random/boot_id", "re");
    if (file) {
        if (!fgets(boot_id, sizeof boot_id, file))
            *boot_id = '\0';
        fclose(file);
    }
    const char *qemu = parts->host_qemu ? parts->host_qemu : parts->qemu_folder;
    struct stat status;
    uint64_t hash = stat(qemu, &status) == 0 ? (uint64_t)status.st_mtime : 0;
    hash = XXH64(qemu, strlen(qemu), XXH64(boot_id, strlen(boot_id), hash));
    snprintf(verdicts->works, PATH_MAX, "%s/kvm-works-%016" PRIx64, parts->cache, hash);
    snprintf(verdicts->fails, PATH_MAX, "%s/kvm-fails-%016" PRIx64, parts->cache, hash);
}

static bool remember(const char *verdict)
{
    int file = open(verdict, O_WRONLY | O_CREAT | O_CLOEXEC, 0644);
    return file >= 0 && close(file) == 0;
}

static bool try_kvm(const struct guest_parts *parts, struct signals *signals, bool *works,
                    struct error *error)
{
    struct arguments arguments = {0};
    qemu_trial_command(&arguments, parts, "echo " SIGN_OF_LIFE "; poweroff -f");
    struct child qemu = {.stop_signal = SIGKILL, .errors = -1};
    struct patience patience = {"a guest under KVM", TRIAL_TIME};
    struct captured console;
    bool ran = child_capture(&qemu, &arguments, signals, &patience, &console, error);
    arguments_free(&arguments);
    *works = ran && strstr(console.text, SIGN_OF_LIFE "\r\n") != NULL;
    return ran;
}

bool kvm_choose(const struct guest_parts *parts, const struct guest_options *options,
                struct signals *signals, bool *use_kvm, struct error *error)
{
    *use_kvm = options->accelerator == ACCELERATOR_KVM;
    if (*use_kvm)
        return kvm_opens() || failure_errno(error, "--accel kvm: cannot use /dev/kvm");
    const char *forbidden = getenv("NANDU_NO_KVM");
    if (options->accelerator == ACCELERATOR_TCG || (forbidden && *forbidden) || !kvm_opens())
        return true;

    struct verdicts verdicts;
    find_verdicts(parts, &verdicts);
    *use_kvm = access(verdicts.works, F_OK) == 0;
    if (*use_kvm || access(verdicts.fails, F_OK) == 0)
        return true;
    if (!try_kvm(parts, signals, use_kvm, error))
        return false;
    bool remembered = remember(*use_kvm ? verdicts.works : verdicts.fails);
    if (!*use_kvm)
        fprintf(stderr,
                "nandu: no guest came to life under KVM within %s, so the CPU is emulated%s\n",
                format_time(TRIAL_TIME).text,
                remembered ? " from now on (--accel kvm tries again)"
                           : " (--accel tcg saves this wait)");
    return true;
}

void kvm_note_boot(const struct guest_parts *parts, bool has_shown_life)
{
    struct verdicts verdicts;
    find_verdicts(parts, &verdicts);
    /* The fault may as well be the kernel's or the drive's, which the next trial will tell. */
    unlink(has_shown_life ? verdicts.fails : verdicts.works);
    if (has_shown_life)
        remember(verdicts.works);
}
