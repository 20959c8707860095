#include "workload/trace/sample.h"

#include <string.h>

#include "util/units.h"
#include "workload/trace/fields.h"

/* A spreadsheet may save all of its 1,048,576 rows, however few are in use. */
#define MOST_BLANK_LINES (2 * MIB)
#define MOST_BLANK_BYTES (64 * MIB)

/* What each line that holds something adds to those limits. */
enum { MORE_BLANK_LINES = 16, MORE_BLANK_BYTES = 1024 };

bool blanks_add(struct blanks *blanks, const struct line *line, uint64_t number,
                struct error *error)
{
    uint64_t others = number - ++blanks->lines;
    blanks->bytes += line->length;
    return (blanks->lines <= MOST_BLANK_LINES + others * MORE_BLANK_LINES &&
            blanks->bytes <= MOST_BLANK_BYTES + others * MORE_BLANK_BYTES) ||
           refuse(error, "%s of the first %s lines are blank or comments, too many for a trace",
                  format_count(blanks->lines).text, format_count(number).text);
}

static const char *keep(struct sample *sample, const char *text, struct error *error)
{
    size_t size = strlen(text) + 1;
    char *copy = ARENA_NEW(&sample->arena, char, size);
    return arena_ok(&sample->arena, error) ? memcpy(copy, text, size) : NULL;
}

static bool take_lines(struct sample *sample, struct line_reader *lines, struct source *source,
                       struct error *error)
{
    enum { LONGEST_COMMENT = 512 };
    struct blanks blanks = {0};
    char comment[LONGEST_COMMENT] = "";
    while (sample->count < SAMPLE_LINES && sample->arena.bytes < SOURCE_PREVIEW_BYTES / 4) {
        struct line line;
        enum line_status status = line_next(lines, &line, error);
        if (status == LINE_ERROR && sample->count == 0 && !source_failed(source))
            error_prefix(error, "line %zu", (size_t)line_number(lines));
        /* A fault further down is met again by the reader, in its turn. */
        if (status == LINE_ERROR)
            return sample->count > 0 && !source_failed(source);
        if (status == LINE_END)
            return sample->count > 0 || refuse(error, "the trace is empty");
        struct fields fields;
        fields_split(&fields, line.text, ' ');
        if (fields.count == 0) {
            if (!blanks_add(&blanks, &line, line_number(lines), error))
                return false;
            size_t mark = strspn(line.text, "#/ \t");
            if (sample->count == 0 && line.text[mark] && line.length < sizeof comment) {
                memcpy(comment, line.text + mark, line.length - mark + 1);
                sample->comment_number = line_number(lines);
            }
            continue;
        }
        if (sample->count == 0 && *comment && !(sample->comment = keep(sample, comment, error)))
            return false;
        sample->numbers[sample->count] = line_number(lines);
        if (!(sample->lines[sample->count++] = keep(sample, line.text, error)))
            return false;
    }
    return true;
}

bool sample_take(struct sample *sample, struct source *source, struct error *error)
{
    struct line_reader *lines = line_reader_open(source_read, source, TRACE_LONGEST_LINE, error);
    bool taken = lines && take_lines(sample, lines, source, error);
    line_reader_close(lines);
    return taken;
}

void sample_free(struct sample *sample)
{
    arena_free(&sample->arena);
}
