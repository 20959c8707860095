#include "workload/trace/reader.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "util/lines.h"
#include "workload/trace/block_events.h"
#include "workload/trace/detect.h"

enum { MOST_HEADINGS = 50, LONGEST_HEADER = 256 };

/* What starts afresh with each pass over the trace. */
struct pass {
    struct parser parser;
    struct line_reader *lines; /* NULL for the binary format. */
    uint64_t records;
    bool past_headings;
    size_t headings;
    char header[LONGEST_HEADER]; /* Files that were joined repeat it. */
    uint64_t latest_stamp;
    enum ssd_operation last_operation;
    bool holds_request;
    struct trace_request held;
};

struct trace_reader {
    struct trace_options options;
    struct source *source;
    struct parser detected;
    struct trace_facts facts;
    struct pass pass;
};

/* A step gives a verdict, or one of these. */
enum step { STEP_VERDICT, STEP_END, STEP_FAILED };

void trace_blame(const struct trace_reader *reader, struct error *error)
{
    const char *name = reader->facts.name;
    if (source_failed(reader->source))
        error_prefix(error, "%s", name);
    else if (reader->pass.lines)
        error_prefix(error, "%s:%" PRIu64, name, line_number(reader->pass.lines));
    else
        error_prefix(error, "%s: record %" PRIu64, name, reader->pass.records);
}

static bool skips_heading(struct pass *pass, const char *text, const struct fields *fields)
{
    if (pass->past_headings)
        return !strcmp(text, pass->header);
    if (pass->headings == MOST_HEADINGS || !is_heading(&pass->parser, fields))
        return false;
    pass->headings++;
    size_t length = strlen(text);
    if (length < sizeof pass->header)
        memcpy(pass->header, text, length + 1);
    return true;
}

static enum step step_line(struct pass *pass, struct trace_request *request, enum verdict *verdict,
                           struct error *error)
{
    struct line line;
    enum line_status status = line_next(pass->lines, &line, error);
    if (status != LINE_OK)
        return status == LINE_END ? STEP_END : STEP_FAILED;
    struct fields fields;
    fields_split(&fields, line.text, pass->parser.separator);
    *verdict = VERDICT_OTHER;
    if (fields.count == 0)
        return STEP_VERDICT;
    const struct trace_format *format = pass->parser.format;
    *verdict = format->parse(&pass->parser, &fields, request, error);
    if (*verdict != VERDICT_BAD) {
        pass->past_headings = true;
    } else if (error->kind == ERROR_FAILED) {
        return STEP_FAILED;
    } else if (skips_heading(pass, line.text, &fields)) {
        *verdict = VERDICT_OTHER;
        if (!parser_adopt_header(&pass->parser, &fields) && !check_heading(format, &fields, error))
            return STEP_FAILED;
    }
    return STEP_VERDICT;
}

static bool cut_off(long length, struct error *error)
{
    return length >= 0 && refuse(error, "the file is cut off in the middle of a record");
}

static bool skip_bytes(struct source *source, size_t count, struct error *error)
{
    while (count) {
        char unused[256];
        size_t piece = min_u64(count, sizeof unused);
        long length = source_read(source, unused, piece, error);
        if (length != (long)piece)
            return cut_off(length, error);
        count -= piece;
    }
    return true;
}

/* After a damaged record there is no telling where the next one starts, so none is skipped. */
static enum step step_record(struct trace_reader *reader, struct trace_request *request,
                             enum verdict *verdict, struct error *error)
{
    char record[BLKTRACE_RECORD_BYTES];
    long length = source_read(reader->source, record, sizeof record, error);
    if (length == 0)
        return STEP_END;
    reader->pass.records++;
    if (length != sizeof record && !cut_off(length, error))
        return STEP_FAILED;
    size_t trailing = 0;
    *verdict = parse_blktrace(&reader->pass.parser, record, &trailing, request, error);
    return *verdict != VERDICT_BAD && skip_bytes(reader->source, trailing, error) ? STEP_VERDICT
                                                                                  : STEP_FAILED;
}

static enum step step(struct trace_reader *reader, struct trace_request *request,
                      enum verdict *verdict, struct error *error)
{
    *request = (struct trace_request){0};
    reader->pass.parser.flush_first = false;
    return reader->pass.lines ? step_line(&reader->pass, request, verdict, error)
                              : step_record(reader, request, verdict, error);
}

static bool within_limits(const struct trace_request *request, struct error *error)
{
    if (request->length > TRACE_LONGEST_TRANSFER && request->operation != SSD_TRIM)
        return refuse(error, "the request of %s is longer than the limit of %s",
                      format_size(request->length).text, format_size(TRACE_LONGEST_TRANSFER).text);
    return (request->offset <= TRACE_HIGHEST_ADDRESS &&
            request->length <= TRACE_HIGHEST_ADDRESS - request->offset) ||
           refuse(error, "the request ends past the limit of 2^60 bytes");
}

/* Turns the trace's own time into ours. */
static bool keep_time(struct trace_reader *reader, struct trace_request *request,
                      struct error *error)
{
    struct pass *pass = &reader->pass;
    struct trace_facts *facts = &reader->facts;
    if (facts->requests == 0)
        pass->latest_stamp = request->time;
    if (request->time < pass->latest_stamp) {
        facts->longest_step_back =
            max_u64(facts->longest_step_back, pass->latest_stamp - request->time);
    } else {
        uint64_t gap = request->time - pass->latest_stamp;
        if (reader->options.max_gap)
            gap = min_u64(gap, reader->options.max_gap);
        if (gap > TRACE_LONGEST_TIME - facts->duration)
            return refuse(error, "the time is past the limit of 146 years after the first request");
        facts->longest_gap = max_u64(facts->longest_gap, gap);
        pass->latest_stamp = request->time;
        facts->duration += gap;
    }
    request->time = facts->duration;
    return true;
}

static enum verdict admit(struct trace_reader *reader, struct trace_request *request,
                          struct error *error)
{
    if (request->operation == SSD_FLUSH)
        request->offset = request->length = 0;
    else if (request->length == 0)
        return VERDICT_EMPTY;
    if (!within_limits(request, error) || !keep_time(reader, request, error))
        return VERDICT_BAD;
    struct pass *pass = &reader->pass;
    /* Only a trim can have several ranges. */
    request->continues =
        request->continues && request->operation == SSD_TRIM && pass->last_operation == SSD_TRIM;
    pass->last_operation = request->operation;
    reader->facts.requests += !request->continues;
    if (pass->parser.flush_first) {
        pass->held = *request;
        pass->holds_request = true;
        *request = (struct trace_request){.time = request->time, .operation = SSD_FLUSH};
    }
    return VERDICT_REQUEST;
}

static enum trace_status end_of_trace(const struct trace_reader *reader, struct error *error)
{
    const struct trace_facts *facts = &reader->facts;
    if (reader->pass.parser.takes_queued && reader->pass.parser.saw_issued)
        error_set(error, ERROR_INPUT,
                  "%s: its D events start too late to be seen in a pipe; save it to a file",
                  facts->name);
    else if (facts->requests)
        return TRACE_END;
    else if (facts->bad_lines)
        error_set(error, ERROR_INPUT, "no line is a good request; %.900s", facts->first_bad.text);
    else
        error_set(error, ERROR_INPUT, "%s: the trace holds no requests in the %s format",
                  facts->name, facts->format);
    return TRACE_ERROR;
}

enum trace_status trace_next(struct trace_reader *reader, struct trace_request *request,
                             struct error *error)
{
    struct trace_facts *facts = &reader->facts;
    if (reader->pass.holds_request) {
        reader->pass.holds_request = false;
        *request = reader->pass.held;
        facts->requests++;
        return TRACE_REQUEST;
    }
    for (;;) {
        enum verdict verdict = VERDICT_BAD;
        enum step taken = step(reader, request, &verdict, error);
        if (taken == STEP_END)
            return end_of_trace(reader, error);
        if (taken == STEP_FAILED) {
            trace_blame(reader, error);
            return TRACE_ERROR;
        }
        if (verdict == VERDICT_REQUEST &&
            (verdict = admit(reader, request, error)) == VERDICT_REQUEST)
            return TRACE_REQUEST;
        facts->empty_requests += verdict == VERDICT_EMPTY;
        if (verdict != VERDICT_BAD)
            continue;
        trace_blame(reader, error);
        if (!reader->options.skip_bad) {
            error_append(error, " (read as %s; --skip-bad leaves such lines out)", facts->format);
            return TRACE_ERROR;
        }
        if (facts->bad_lines++ == 0)
            facts->first_bad = *error;
    }
}

static void end_pass(struct pass *pass)
{
    pair_map_free(&pass->parser.names);
    line_reader_close(pass->lines);
    *pass = (struct pass){0};
}

static bool start_pass(struct trace_reader *reader, bool preview, struct error *error)
{
    end_pass(&reader->pass);
    reader->pass.parser = reader->detected;
    reader->pass.parser.saw_time = false;
    reader->facts = (struct trace_facts){
        .name = reader->facts.name,
        .format = reader->detected.format->name,
        .timed = reader->detected.saw_time,
        .is_pipe = source_is_pipe(reader->source),
    };
    if (!source_restart(reader->source, preview, error))
        return false;
    return !reader->detected.format->parse ||
           (reader->pass.lines =
                line_reader_open(source_read, reader->source, TRACE_LONGEST_LINE, error));
}

/* Other faults are met again by the real pass, which says where they are. */
static bool choose_events(struct trace_reader *reader, struct error *error)
{
    if (!start_pass(reader, true, error))
        return false;
    struct trace_request request;
    enum verdict verdict;
    while (!reader->pass.parser.saw_issued &&
           step(reader, &request, &verdict, error) == STEP_VERDICT)
        continue;
    reader->detected.takes_queued = !reader->pass.parser.saw_issued;
    return !source_failed(reader->source);
}

static bool start(struct trace_reader *reader, const char *path, struct error *error)
{
    struct parser *detected = &reader->detected;
    if (!(reader->source = source_open(path, error)) ||
        !detect_format(detected, reader->source, error))
        return false;
    if (reader->options.time_unit && !detected->format->time_unit)
        return refuse(error, "the %s format has no times for --time-unit", detected->format->name);
    return (!detected->format->block_events || choose_events(reader, error)) &&
           start_pass(reader, false, error);
}

struct trace_reader *trace_open(const char *path, const struct trace_options *options,
                                struct error *error)
{
    const struct trace_format *format = NULL;
    if (options->format && !(format = trace_format_named(options->format, error)))
        return NULL;
    struct trace_reader *reader = calloc(1, sizeof *reader);
    if (!reader) {
        error_set(error, ERROR_FAILED, "out of memory");
        return NULL;
    }
    reader->options = *options;
    reader->facts.name = strcmp(path, "-") != 0 ? path : "standard input";
    reader->detected = (struct parser){
        .format = format, .time_unit = options->time_unit, .page_size = options->page_size};
    if (start(reader, path, error))
        return reader;
    error_prefix(error, "%s", reader->facts.name);
    trace_close(reader);
    return NULL;
}

void trace_close(struct trace_reader *reader)
{
    if (!reader)
        return;
    end_pass(&reader->pass);
    source_close(reader->source);
    free(reader);
}

bool trace_rewind(struct trace_reader *reader, struct error *error)
{
    if (start_pass(reader, false, error))
        return true;
    error_prefix(error, "%s", reader->facts.name);
    return false;
}

const struct trace_facts *trace_facts(const struct trace_reader *reader)
{
    return &reader->facts;
}

double trace_progress(const struct trace_reader *reader)
{
    return source_progress(reader->source);
}
