/*
 * Whether to use KVM. On some cloud machines it opens and makes a machine, and then runs nothing,
 * so it is trusted only once a guest has shown life on it.
 */
#pragma once

#include "guest/parts.h"

/* Boots a guest with no drive to find out, unless the cache remembers. */
bool kvm_choose(const struct guest_parts *parts, const struct guest_options *options,
                struct signals *signals, bool *use_kvm, struct error *error);
/* Renews what the cache remembers, after a boot under KVM. */
void kvm_note_boot(const struct guest_parts *parts, bool has_shown_life);
