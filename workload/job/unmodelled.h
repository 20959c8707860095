/* The rest of fio's language: options that cannot matter offline, those that would, and engines. */
#pragma once

#include "workload/job/values.h"

/* False, with the reason, if the option would matter with this value or is not known at all. */
bool unmodelled_is_harmless(const char *name, const char *value, struct error *error);

enum engine_kind {
    ENGINE_SYNCHRONOUS,
    ENGINE_QUEUES_TRANSFERS, /* A trim is still a system call that waits. */
    ENGINE_QUEUES_ALL,
};

/* Refuses an engine that does not send its requests to a drive as they are. */
bool engine_find(const char *name, enum engine_kind *kind, struct error *error);
