#include "workload/trace/reader.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "workload/trace/block_events.h"
#include "workload/trace/detect.h"

enum { LONGEST_HEADER = 256 };

/* What starts afresh with each pass or round over the trace. */
struct pass {
    struct parser parser;
    struct line_reader *lines; /* NULL for the binary format. */
    uint64_t records;
    uint64_t earlier_requests; /* Of the rounds before. */
    struct blanks blanks;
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
    struct layout layout;
    uint64_t round; /* From 0. */
    uint64_t pause; /* Between rounds. */
    struct trace_facts facts;
    struct pass pass;
};

/* A step gives a verdict, or one of these. */
enum step { STEP_VERDICT, STEP_END, STEP_FAILED };

struct trace_mark trace_mark(const struct trace_reader *reader)
{
    const struct pass *pass = &reader->pass;
    return (struct trace_mark){pass->lines ? line_number(pass->lines) : pass->records,
                               reader->facts.requests};
}

static void blame_place(const struct trace_reader *reader, uint64_t place, struct error *error)
{
    error_prefix(error, reader->pass.lines ? "%s:%" PRIu64 : "%s: record %" PRIu64,
                 reader->facts.name, place);
}

void trace_blame(const struct trace_reader *reader, struct error *error)
{
    if (source_failed(reader->source))
        error_prefix(error, "%s", reader->facts.name);
    else
        blame_place(reader, trace_mark(reader).place, error);
}

void trace_stop_at(struct trace_reader *reader, struct trace_mark mark, struct error *error)
{
    reader->facts.requests = mark.requests;
    blame_place(reader, mark.place, error);
}

static bool skips_heading(struct pass *pass, const char *text, const struct fields *fields)
{
    uint64_t first_row = pass->parser.first_row_line;
    if (pass->past_headings || (first_row && line_number(pass->lines) >= first_row))
        return !strcmp(text, pass->header);
    if (!first_row && (pass->headings == MOST_HEADINGS || !is_heading(&pass->parser, fields)))
        return false;
    pass->headings++;
    size_t length = strlen(text);
    if (length < sizeof pass->header)
        memcpy(pass->header, text, length + 1);
    return true;
}

/* Splitting loses an empty column at the end of a line, or between tabs that stand for spaces. */
static void blame_lost_column(const struct parser *parser, const char *text,
                              const struct fields *fields, struct error *error)
{
    const struct trace_format *format = parser->format;
    bool by_tabs = parser->separator == ' ';
    if (format->parse != parse_columns || format->doubles_separators || parser->header_width ||
        (by_tabs && !strchr(text, '\t')))
        return;
    size_t column = line_empty_column(text, (char)(by_tabs ? '\t' : parser->separator));
    if (column && column <= format_column_count(format) && (by_tabs || column > fields->count))
        error_set(error, ERROR_INPUT, "column %zu is empty", column);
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
        return blanks_add(&pass->blanks, &line, line_number(pass->lines), error) ? STEP_VERDICT
                                                                                 : STEP_FAILED;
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
    } else {
        blame_lost_column(&pass->parser, line.text, &fields, error);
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
    if (facts->requests == pass->earlier_requests)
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
    if (ssd_manages_zones(request->operation)) {
        request->length = 0;
    } else if (request->operation == SSD_FLUSH || request->length == 0) {
        /* An empty write that asks for a flush first is just the flush. */
        if (request->operation != SSD_FLUSH && !reader->pass.parser.flush_first)
            return VERDICT_EMPTY;
        reader->pass.parser.flush_first = request->fua = false;
        request->operation = SSD_FLUSH;
        request->offset = request->length = 0;
    }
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

static void end_pass(struct pass *pass)
{
    parser_forget(&pass->parser);
    line_reader_close(pass->lines);
    *pass = (struct pass){0};
}

static bool start_round(struct trace_reader *reader, bool preview, struct error *error)
{
    end_pass(&reader->pass);
    reader->pass.parser = reader->detected;
    reader->pass.parser.saw_time = false;
    reader->pass.earlier_requests = reader->facts.requests;
    if (!source_restart(reader->source, preview, error))
        return false;
    return !reader->detected.format->parse ||
           (reader->pass.lines =
                line_reader_open(source_read, reader->source, TRACE_LONGEST_LINE, error));
}

static bool start_pass(struct trace_reader *reader, bool preview, struct error *error)
{
    reader->round = 0;
    reader->facts = (struct trace_facts){
        .name = reader->facts.name,
        .format = reader->detected.format->name,
        .columns = reader->layout.columns.text,
        .assumptions = reader->layout.assumptions,
        .time_unit = reader->detected.time_unit,
        .timed = reader->detected.saw_time,
        .is_pipe = source_is_pipe(reader->source),
    };
    return start_round(reader, preview, error);
}

/* After the first round: a further one follows each after the trace's mean pause. */
static bool plan_rounds(struct trace_reader *reader, struct error *error)
{
    struct trace_facts *facts = &reader->facts;
    uint64_t rounds = reader->options.repeat;
    reader->pause = facts->duration / max_u64(facts->requests - 1, 1);
    if (rounds > 1 && facts->duration + reader->pause > TRACE_LONGEST_TIME / rounds)
        return refuse(error,
                      "%s rounds of it would pass the limit of 146 years; --max-gap cuts pauses",
                      format_count(rounds).text);
    return !__builtin_mul_overflow(facts->requests, rounds, &facts->all_requests) ||
           refuse(error, "%s rounds of it are too many to count", format_count(rounds).text);
}

/* TRACE_REQUEST if another round has begun. */
__attribute__((cold)) static enum trace_status end_round(struct trace_reader *reader,
                                                         struct error *error)
{
    if (end_of_trace(reader, error) == TRACE_ERROR)
        return TRACE_ERROR;
    bool is_last = reader->round + 1 == reader->options.repeat;
    if ((reader->round == 0 && !plan_rounds(reader, error)) ||
        (!is_last && !start_round(reader, false, error))) {
        error_prefix(error, "%s", reader->facts.name);
        return TRACE_ERROR;
    }
    if (is_last)
        return TRACE_END;
    reader->round++;
    reader->facts.duration += reader->pause;
    return TRACE_REQUEST;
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
        if (taken == STEP_END) {
            enum trace_status status = end_round(reader, error);
            if (status != TRACE_REQUEST)
                return status;
            continue;
        }
        if (taken == STEP_FAILED) {
            trace_blame(reader, error);
            return TRACE_ERROR;
        }
        if (verdict == VERDICT_REQUEST &&
            (verdict = admit(reader, request, error)) == VERDICT_REQUEST)
            return TRACE_REQUEST;
        facts->empty_requests += verdict == VERDICT_EMPTY && reader->round == 0;
        if (verdict != VERDICT_BAD)
            continue;
        trace_blame(reader, error);
        if (!reader->options.skip_bad) {
            error_append(error, " (read as %s; --skip-bad leaves such lines out)", facts->format);
            return TRACE_ERROR;
        }
        if (reader->round == 0 && facts->bad_lines++ == 0)
            facts->first_bad = *error;
    }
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

static bool start(struct trace_reader *reader, const char *path, const struct meanings *columns,
                  struct error *error)
{
    struct parser *detected = &reader->detected;
    if (!(reader->source = source_open(path, error)))
        return false;
    if (reader->options.repeat > 1 && source_is_pipe(reader->source))
        return refuse(error, "--repeat reads the trace again, which a pipe does not allow; save "
                             "the trace to a file");
    if (!detect_format(detected, &reader->layout, columns, reader->source, error))
        return false;
    if (reader->options.time_unit && !detected->format->time_unit)
        return reader->layout.format.name
                   ? refuse(error, "it has no time column for --time-unit")
                   : refuse(error, "the %s format has no times for --time-unit",
                            detected->format->name);
    return (!detected->format->block_events || choose_events(reader, error)) &&
           start_pass(reader, false, error);
}

struct trace_reader *trace_open(const char *path, const struct trace_options *options,
                                struct error *error)
{
    const struct trace_format *format = NULL;
    if (options->format && !(format = trace_format_named(options->format, error)))
        return NULL;
    struct meanings columns;
    if (options->columns && !meanings_parse(&columns, options->columns, error))
        return NULL;
    if (options->columns && format && strcmp(format->name, TABLE_FORMAT) != 0) {
        error_set(error, ERROR_INPUT, "--columns takes the place of a format; leave out --format");
        return NULL;
    }
    struct trace_reader *reader = calloc(1, sizeof *reader);
    if (!reader) {
        error_set(error, ERROR_FAILED, "out of memory");
        return NULL;
    }
    reader->options = *options;
    reader->options.repeat = max_u64(options->repeat, 1);
    reader->facts.name = strcmp(path, "-") != 0 ? path : "standard input";
    reader->detected = (struct parser){
        .format = format, .time_unit = options->time_unit, .page_size = options->page_size};
    if (start(reader, path, options->columns ? &columns : NULL, error))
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
    return ((double)reader->round + source_progress(reader->source)) /
           (double)reader->options.repeat;
}
