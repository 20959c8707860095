/* A hint to the host's processor, which changes nothing but speed. */
#pragma once

static inline void prefetch(const void *address)
{
    __builtin_prefetch(address);
    /* Else GCC finds that a function of nothing but hints has no effect, and drops its calls. */
    __asm__ volatile("");
}
