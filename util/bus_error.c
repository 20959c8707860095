#include "util/bus_error.h"

#include <setjmp.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdint.h>
#include <string.h>

struct copy {
    uintptr_t from;
    size_t size;
    sigjmp_buf failed;
};

/* A signal handler has no other way to find them. */
static _Thread_local struct copy *volatile copying;
static bool (*_Atomic mender)(void *address);

static void on_bus_error(int number, siginfo_t *info, void *context)
{
    (void)context;
    struct copy *copy = copying;
    if (copy && (uintptr_t)info->si_addr - copy->from < copy->size)
        siglongjmp(copy->failed, 1);
    bool (*mend)(void *) = mender;
    if (mend && mend(info->si_addr))
        return;
    (void)signal(number, SIG_DFL);
    (void)raise(number);
}

bool bus_errors_catch(bool (*mend)(void *address))
{
    if (mend)
        mender = mend;
    /* With the signal left unblocked, the jump need not restore a mask, which is a system call. */
    struct sigaction action = {.sa_sigaction = on_bus_error, .sa_flags = SA_SIGINFO | SA_NODEFER};
    return sigaction(SIGBUS, &action, NULL) == 0;
}

bool copy_mapped(void *to, const void *from, size_t size)
{
    struct copy copy;
    copy.from = (uintptr_t)from;
    copy.size = size;
    if (sigsetjmp(copy.failed, 0)) {
        copying = NULL;
        return false;
    }
    copying = &copy;
    atomic_signal_fence(memory_order_seq_cst);
    memcpy(to, from, size);
    atomic_signal_fence(memory_order_seq_cst);
    copying = NULL;
    return true;
}
