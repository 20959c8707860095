/* QEMU's command lines. */
#pragma once

#include "guest/parts.h"

/* The virtio serial ports between us and init.sh, which numbers them from 1. */
enum port { PORT_STDIN, PORT_STDOUT, PORT_STDERR, PORT_TERMINAL, PORT_CONTROL, PORT_COUNT };

/* The descriptors that QEMU inherits: its ends of the ports, then these. */
enum { QEMU_INITRAMFS = PORT_COUNT, QEMU_FILE_COUNT };

struct qemu_guest {
    const struct guest_options *options;
    const struct guest_parts *parts;
    const struct drives *drives;
    bool kvm;
    int files[QEMU_FILE_COUNT];
};

/* In both, the kernel's console is QEMU's stdout. */
void qemu_guest_command(struct arguments *arguments, const struct qemu_guest *guest);
/* A guest under KVM with no devices, which runs `script` in place of init.sh. */
void qemu_trial_command(struct arguments *arguments, const struct guest_parts *parts,
                        const char *script);

/* The pieces of a command line for another machine. */
void qemu_add_program(struct arguments *arguments, const struct guest_parts *parts);
void qemu_add_shared_memory(struct arguments *arguments, const char *size);
void qemu_add_drive(struct arguments *arguments, const char *socket);
