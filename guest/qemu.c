#include "guest/qemu.h"

#include <fcntl.h>
#include <inttypes.h>
#include <json-c/json.h>
#include <linux/kvm.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "util/numbers.h"

#define LIBRARIES "usr/lib/x86_64-linux-gnu"

/*
 * A panic ends QEMU. An emulated CPU on a busy host fails the kernel's checks of its timers, and
 * spends seconds on hardening and self-tests that a throw-away guest has no use for.
 *
 * An emulated CPU keeps its translation of a page of code until it sees a write to that page, and
 * it cannot see the server's. Zeroing each page that is reused keeps it from running the old code
 * in place of a program that was read from the drive.
 */
#define KERNEL_OPTIONS                                                                             \
    "console=ttyS0 panic=-1 no_timer_check tsc=reliable mitigations=off cryptomgr.notests "        \
    "init_on_alloc=1 audit=0 apparmor=0 noreplace-smp"

static void add_program(struct arguments *arguments, const struct guest_parts *parts)
{
    if (parts->host_qemu) {
        arguments_add(arguments, "%s", parts->host_qemu);
        return;
    }
    const char *folder = parts->qemu_folder;
    /* Modules of the host's QEMU, which is of another release, would abort ours. */
    ARGUMENTS_ADD_ALL(arguments, "env", "-u", "LD_PRELOAD");
    arguments_add(arguments, "QEMU_MODULE_DIR=%s", folder);
    arguments_add(arguments, "%s/" LIBRARIES "/ld-linux-x86-64.so.2", folder);
    ARGUMENTS_ADD_ALL(arguments, "--inhibit-cache", "--library-path");
    arguments_add(arguments, "%s/" LIBRARIES, folder);
    arguments_add(arguments, "%s/usr/bin/qemu-system-x86_64", folder);
    arguments_add(arguments, "-L");
    arguments_add(arguments, "%s/firmware", folder);
}

static bool kvm_works(void)
{
    const char *forbidden = getenv("NANDU_NO_KVM");
    int kvm = forbidden && *forbidden ? -1 : open("/dev/kvm", O_RDWR | O_CLOEXEC);
    if (kvm < 0)
        return false;
    int machine = ioctl(kvm, KVM_CREATE_VM, 0);
    if (machine >= 0)
        close(machine);
    close(kvm);
    return machine >= 0;
}

static void add_machine(struct arguments *arguments, const struct guest_options *options)
{
    ARGUMENTS_ADD_ALL(arguments, "-nodefaults", "-no-user-config", "-no-reboot", "-display", "none",
                      "-machine", "q35,memory-backend=ram,sata=off,smbus=off,i8042=off");
    if (kvm_works())
        ARGUMENTS_ADD_ALL(arguments, "-accel", "kvm", "-cpu", "host");
    else
        ARGUMENTS_ADD_ALL(arguments, "-accel", "tcg", "-cpu", "max,la57=off");
    arguments_add(arguments, "-smp");
    arguments_add(arguments, "%u", options->cpus);
    /* The server reaches the guest's memory by mapping it. */
    arguments_add(arguments, "-object");
    arguments_add(arguments, "memory-backend-memfd,id=ram,share=on,size=%" PRIu64 "M",
                  divide_up(options->memory_bytes, MIB));
}

static void add_linux(struct arguments *arguments, const struct guest_parts *parts, int initramfs,
                      bool verbose)
{
    arguments_add(arguments, "-kernel");
    arguments_add(arguments, "%s/vmlinux", parts->linux_folder);
    arguments_add(arguments, "-initrd");
    arguments_add(arguments, "/proc/self/fd/%d", initramfs);
    ARGUMENTS_ADD_ALL(arguments, "-append", verbose ? KERNEL_OPTIONS : KERNEL_OPTIONS " quiet",
                      "-serial", "stdio");
}

static void add_ports(struct arguments *arguments, const int ports[PORT_COUNT])
{
    ARGUMENTS_ADD_ALL(arguments, "-device", "virtio-serial-pci,max_ports=6");
    for (int port = 0; port < PORT_COUNT; port++) {
        arguments_add(arguments, "-chardev");
        arguments_add(arguments, "socket,id=port%d,fd=%d", port, ports[port]);
        arguments_add(arguments, "-device");
        arguments_add(arguments, "%s,chardev=port%d,nr=%d",
                      port == PORT_TERMINAL ? "virtconsole" : "virtserialport", port, port + 1);
    }
}

static void add_drive(struct arguments *arguments, const char *socket)
{
    json_object *path = json_object_new_string(socket);
    const char *quoted = path ? json_object_to_json_string(path) : NULL;
    arguments_add(arguments, "-device");
    if (quoted)
        arguments_add(arguments,
                      "{\"driver\":\"vfio-user-pci\",\"x-msg-timeout\":3600000,"
                      "\"socket\":{\"type\":\"unix\",\"path\":%s}}",
                      quoted);
    else
        arguments->failed = true;
    json_object_put(path);
}

static void add_null_drive(struct arguments *arguments, uint64_t bytes)
{
    arguments_add(arguments, "-blockdev");
    arguments_add(arguments, "null-co,node-name=null,size=%" PRIu64, bytes);
    ARGUMENTS_ADD_ALL(arguments, "-device", "nvme,drive=null,serial=null");
}

void qemu_command(struct arguments *arguments, const struct guest_parts *parts,
                  const struct guest_options *options, const char *socket,
                  const int files[QEMU_FILE_COUNT])
{
    add_program(arguments, parts);
    add_machine(arguments, options);
    add_linux(arguments, parts, files[QEMU_INITRAMFS], options->verbose);
    add_ports(arguments, files);
    ARGUMENTS_ADD_ALL(arguments, "-virtfs",
                      "local,path=.,mount_tag=host,security_model=none,multidevs=remap");
    if (socket)
        add_drive(arguments, socket);
    else
        add_null_drive(arguments, options->null_drive_bytes);
}
