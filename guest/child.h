/* Child processes that cannot outlive this one, however it ends. */
#pragma once

#include <sys/types.h>

#include "guest/patience.h"
#include "util/error.h"

/* A command line under construction. A failure is remembered, and reported by child_start(). */
struct arguments {
    char **items;
    size_t count;
    bool failed;
};

void arguments_add(struct arguments *arguments, const char *format, ...) PRINTF_LIKE(2);
void arguments_add_list(struct arguments *arguments, const char *const *list);
void arguments_free(struct arguments *arguments);

#define ARGUMENTS_ADD_ALL(arguments, ...)                                                          \
    arguments_add_list(arguments, (const char *const[]){__VA_ARGS__, NULL})

struct child {
    int stop_signal; /* It gets this from child_stop(), and when this process dies. */
    /*
     * Then it has our stdin, stdout, stderr and terminal. Otherwise its stdin is empty, and it is
     * in a session of its own, so that Ctrl-C reaches only us and we choose the order.
     */
    bool in_foreground;
    int output, errors; /* Become its stdout and stderr, unless it is in the foreground. */
    const int *inherited;
    size_t inherited_count;

    /* Set by child_start(). */
    pid_t pid; /* 0 once it has ended. */
    int wait_status;
};

struct signals {
    int file;
    int stop; /* The signal that has asked us to stop, or 0. */
};

/* From here on SIGCHLD and the signals that ask a program to stop only make the file readable. */
bool signals_catch(struct signals *signals, struct error *error);
/* Empties the file. True if a signal in it asks us to stop. */
bool signals_take(struct signals *signals);

bool child_start(struct child *child, const struct arguments *arguments, struct error *error);
bool child_has_ended(struct child *child);
/* Ends a child that is still running, and waits until it is gone. */
void child_stop(struct child *child);
/* True if the child ends by itself; false if a signal or the end of our patience stops it. */
bool child_wait(struct child *child, struct signals *signals, struct patience *patience);
/* Of a child that has ended: its exit status, or 128 + the signal that killed it. */
int child_status(const struct child *child);

struct captured {
    size_t length;
    char text[16384]; /* The start of the output, with a NUL after it. */
};

/*
 * Starts the child and waits for it as child_wait() does, taking its stdout, and its stderr too if
 * `errors` is -1. Fails if it cannot be run, or at a signal.
 */
bool child_capture(struct child *child, const struct arguments *arguments, struct signals *signals,
                   struct patience *patience, struct captured *output, struct error *error);
