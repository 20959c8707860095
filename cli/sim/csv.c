#include "cli/sim/csv.h"

#include <inttypes.h>

void request_log_finish(struct request_log *log)
{
    const struct trace_request *command = &log->command;
    if (log->rows == 0)
        fputs("request,operation,offset,bytes,issued_ns,done_ns,latency_ns", log->out);
    else
        fprintf(log->out, "%" PRIu64 ",%s,%" PRIu64 ",%" PRIu64 ",%" PRIu64 ",%" PRIu64 ",%" PRIu64,
                log->rows, trace_operation_name(command->operation), command->offset,
                command->length, command->time, log->done_at, log->done_at - command->time);
    if (log->of_jobs && log->rows == 0)
        fputs(",job", log->out);
    else if (log->of_jobs)
        fprintf(log->out, ",%" PRIu64, command->device + 1);
    fputc('\n', log->out);
}

void request_log_add(struct request_log *log, const struct trace_request *request,
                     uint64_t issued_at, uint64_t done_at)
{
    if (request->continues) {
        log->command.length += request->length;
        log->done_at = max_u64(log->done_at, done_at);
        return;
    }
    request_log_finish(log);
    log->rows++;
    log->command = *request;
    log->command.time = issued_at;
    log->done_at = done_at;
}

void series_write_csv(FILE *out, const struct series *series)
{
    const struct snapshot *layout = &series->latest;
    fputs("requests,time_ns,iops,bytes_per_second", out);
    for (size_t i = 0; i < layout->count; i++)
        fprintf(out, ",%s", layout->readings[i].name);
    for (size_t row = 0; row < series->count; row++) {
        const struct series_sample *sample = &series->samples[row];
        fprintf(out, "\n%" PRIu64 ",%" PRIu64 ",%.3f,%.0f", sample->requests, sample->time,
                series_rate(series, row, "host.reads") + series_rate(series, row, "host.writes"),
                series_rate(series, row, "host.read_bytes") +
                    series_rate(series, row, "host.write_bytes"));
        for (size_t i = 0; i < layout->count; i++) {
            if (layout->readings[i].kind == COUNTER_REAL)
                fprintf(out, ",%s", spell_real(sample->values[i].real, UNIT_REAL).text);
            else
                fprintf(out, ",%" PRIu64, sample->values[i].integer);
        }
    }
    fputc('\n', out);
}
