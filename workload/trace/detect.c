#include "workload/trace/detect.h"

#include <string.h>

#include "util/arena.h"
#include "util/lines.h"
#include "workload/trace/block_events.h"

enum { SAMPLE_LINES = 200 };

struct sample {
    size_t count;
    const char *lines[SAMPLE_LINES];
    uint64_t numbers[SAMPLE_LINES];
};

/* How one format, with one separator, reads the sample. */
struct trial {
    struct parser parser;
    size_t score;    /* For the lines that it can read. */
    size_t nearness; /* For those that it nearly can. */
    bool usual;      /* The sample looks like the format's published traces. */
    bool unlike;     /* It parses, but no real trace of the format looks so. */
    uint64_t bad_line;
    struct error bad;
};

bool is_heading(const struct parser *parser, const struct fields *fields)
{
    const struct field *first = &fields->at[0];
    if (parser->nothing_fits)
        return false;
    /* Spaces cut a title into fields too, and a title may start with a year. */
    if (parser->separator != ' ' && fields->count > 1 && field_looks_numeric(first))
        return false;
    if (fields->count == format_column_count(parser->format) && field_starts_with_digit(first))
        return false;
    size_t numbers = 0;
    for (size_t i = 0; i < fields->count; i++)
        numbers += field_looks_numeric(&fields->at[i]);
    return numbers * 2 <= fields->count;
}

bool check_heading(const struct trace_format *format, const struct fields *fields,
                   struct error *error)
{
    size_t count = format_column_count(format);
    for (size_t place = 0; place < count && fields->count >= count; place++) {
        const char *name = format->columns[place].name;
        for (size_t found = 0; name && found < fields->count; found++) {
            if (found != place && field_is(&fields->at[found], name) &&
                !field_is(&fields->at[place], name))
                return refuse(error, "'%s' heads column %zu, but is column %zu in the %s format",
                              name, found + 1, place + 1, format->name);
        }
    }
    return true;
}

static bool take_sample(struct sample *sample, struct line_reader *lines, struct source *source,
                        struct arena *arena, struct error *error)
{
    while (sample->count < SAMPLE_LINES && arena->bytes < SOURCE_PREVIEW_BYTES / 4) {
        struct line line;
        enum line_status status = line_next(lines, &line, error);
        if (status == LINE_ERROR && sample->count == 0 && !source_failed(source))
            error_prefix(error, "line %zu", (size_t)line_number(lines));
        /* A fault further down is met again by the reader, in its turn. */
        if (status != LINE_OK)
            return status == LINE_END || (sample->count > 0 && !source_failed(source));
        struct fields fields;
        fields_split(&fields, line.text, ' ');
        if (fields.count == 0)
            continue;
        char *copy = ARENA_NEW(arena, char, line.length + 1);
        if (!copy)
            return arena_ok(arena, error);
        sample->numbers[sample->count] = line_number(lines);
        sample->lines[sample->count++] = memcpy(copy, line.text, line.length);
    }
    return true;
}

static void try_line(struct trial *trial, const char *line, uint64_t number)
{
    struct parser *parser = &trial->parser;
    const struct trace_format *format = parser->format;
    struct fields fields;
    fields_split(&fields, line, parser->separator);
    if (fields.count == 0)
        return;
    struct trace_request request = {0};
    struct error error;
    enum verdict verdict = format->parse(parser, &fields, &request, &error);
    if (verdict == VERDICT_BAD && trial->score == 0 && parser_adopt_header(parser, &fields)) {
        /* Its own header outweighs whatever the lines may look like. */
        trial->score = 2 * SAMPLE_LINES + format_column_count(format);
    } else if (verdict != VERDICT_BAD) {
        trial->unlike |= format->zero_column && fields.at[format->zero_column - 1].value != 0;
        if (trial->score == 0)
            trial->usual =
                strchr(line, format->separator) && request.time >= format->usual_first_time;
        /* No bytes or part of a sector: more likely, the size is in another column. */
        bool odd = verdict == VERDICT_REQUEST && trace_moves_data(&request) &&
                   (request.length == 0 || request.length % SECTOR_BYTES);
        trial->score += odd ? 1 : 2;
    } else if (parser->sound_columns * 2 > format_column_count(format)) {
        trial->nearness += parser->sound_columns;
        if (!trial->bad_line) {
            trial->bad_line = number;
            trial->bad = error;
        }
    }
}

static bool is_better(const struct trial *a, const struct trial *b)
{
    if (a->score != b->score)
        return a->score > b->score;
    return a->score ? a->usual > b->usual : a->nearness > b->nearness;
}

/* The format's trial with the separator that suits it best. */
static struct trial try_format(struct parser parser, const struct sample *sample)
{
    struct trial best = {.parser = parser};
    best.parser.separator = parser.format->separator == ',' ? ',' : ' ';
    for (const char *separator = " ,;\t|"; *separator; separator++) {
        struct trial trial = {.parser = parser};
        trial.parser.separator = *separator;
        trial.parser.unit_is_certain = true;
        if (!parser.time_unit)
            trial.parser.time_unit = parser.format->time_unit;
        for (size_t i = 0; i < sample->count; i++) {
            if (*separator == ' ' || strchr(sample->lines[i], *separator))
                try_line(&trial, sample->lines[i], sample->numbers[i]);
        }
        pair_map_free(&trial.parser.names);
        if (is_better(&trial, &best))
            best = trial;
    }
    return best;
}

static bool explain_no_match(const struct trial *nearest, struct error *error)
{
    if (!nearest->nearness)
        return refuse(error, "this is not a trace in any known format; `nandu list` names them, "
                             "and --format NAME says why a line does not match");
    return refuse(error, "no format matches; the nearest is %s, but on line %zu %s",
                  nearest->parser.format->name, (size_t)nearest->bad_line, nearest->bad.text);
}

static bool choose_format(struct trial *best, struct parser parser, const struct sample *sample,
                          struct error *error)
{
    const struct trace_format *rival = NULL;
    for (parser.format = trace_formats; parser.format->name; parser.format++) {
        if (!parser.format->parse)
            continue;
        struct trial trial = try_format(parser, sample);
        if (trial.unlike)
            continue;
        if (is_better(&trial, best)) {
            *best = trial;
            rival = NULL;
        } else if (!is_better(best, &trial)) {
            rival = parser.format;
        }
    }
    if (best->score == 0)
        return explain_no_match(best, error);
    return !rival || refuse(error, "the format could be %s or %s; say which with --format",
                            best->parser.format->name, rival->name);
}

static bool judge_sample(struct parser *parser, const struct sample *sample, struct error *error)
{
    if (sample->count == 0)
        return refuse(error, "the trace is empty");
    struct trial best = {0};
    if (parser->format)
        best = try_format(*parser, sample);
    else if (!choose_format(&best, *parser, sample, error))
        return false;
    parser->format = best.parser.format;
    parser->separator = best.parser.separator;
    parser->saw_time = best.parser.saw_time;
    parser->nothing_fits = !best.score && !best.nearness;
    if (!parser->time_unit && best.parser.saw_fraction) {
        parser->time_unit = parser->format->decimal_time_unit;
        parser->unit_is_certain = true;
    }
    return true;
}

static bool detect_text(struct parser *parser, struct source *source, struct error *error)
{
    struct line_reader *lines = line_reader_open(source_read, source, TRACE_LONGEST_LINE, error);
    struct arena arena = {0};
    struct sample sample = {0};
    bool done = lines && take_sample(&sample, lines, source, &arena, error) &&
                judge_sample(parser, &sample, error);
    arena_free(&arena);
    line_reader_close(lines);
    return done;
}

bool detect_format(struct parser *parser, struct source *source, struct error *error)
{
    char magic[BLKTRACE_MAGIC_BYTES] = {0};
    if (source_read(source, magic, sizeof magic, error) < 0 || !source_restart(source, true, error))
        return false;
    if (!parser->format && blktrace_has_magic(magic))
        parser->format = trace_format_named("blktrace", error);
    parser->unit_is_certain = parser->time_unit;
    if (parser->format && !parser->format->parse)
        parser->saw_time = true;
    else if (!detect_text(parser, source, error))
        return false;
    if (!parser->time_unit)
        parser->time_unit = parser->format->time_unit;
    return true;
}
