/* One request of a trace, whatever its format. */
#pragma once

#include "ssd/ssd.h"

struct trace_request {
    uint64_t time;           /* In nanoseconds. */
    uint64_t device;         /* Tells the trace's devices apart, and orders them. */
    uint64_t offset, length; /* In bytes; 0 for a Flush. */
    enum ssd_operation operation;
    bool fua;
    bool continues;  /* A further range of the command before it. */
    uint16_t handle; /* Of a write: its placement handle. */
};

enum { TRACE_OPERATIONS = SSD_FLUSH + 1 };

static inline const char *trace_operation_name(enum ssd_operation operation)
{
    static const char *const names[TRACE_OPERATIONS] = {
        [SSD_READ] = "read", [SSD_WRITE] = "write", [SSD_WRITE_ZEROES] = "write-zeroes",
        [SSD_TRIM] = "trim", [SSD_FLUSH] = "flush",
    };
    return names[operation];
}

static inline bool trace_moves_data(const struct trace_request *request)
{
    return request->operation == SSD_READ || request->operation == SSD_WRITE;
}

static inline bool trace_writes(const struct trace_request *request)
{
    return request->operation == SSD_WRITE || request->operation == SSD_WRITE_ZEROES;
}
