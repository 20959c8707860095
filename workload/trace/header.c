#include "workload/trace/header.h"

#include <string.h>

/* So many names that mean something make a header, whatever its width. */
enum { TELLING_NAMES = 3 };

struct column_survey column_survey(const struct sample *sample, size_t first_row, char separator,
                                   size_t place)
{
    struct column_survey survey = {0};
    for (size_t i = first_row; i < sample->count; i++) {
        struct fields fields;
        fields_split(&fields, sample->lines[i], separator);
        /* Files that were joined repeat their header. */
        if (place >= fields.count || !fields.at[place].length || !fields_hold_a_number(&fields))
            continue;
        uint64_t value;
        bool is_number = field_integer(&fields.at[place], "value", &value, &(struct error){0});
        survey.words += !is_number;
        survey.zeros += is_number && !value;
        survey.numbers += is_number && value;
        survey.whole_sectors += is_number && value && value % SECTOR_BYTES == 0;
    }
    return survey;
}

static size_t width_of(const char *line, char separator)
{
    struct fields fields;
    fields_split(&fields, line, separator);
    return fields.count;
}

/* A title can be cut into fields too, most of all by spaces, and so can a comment. */
static bool is_plausible(const struct header *header, size_t width, bool is_comment)
{
    size_t count = header->names.count;
    if (header->separator == ' ' || is_comment || count == 1)
        return count == width && header->known * 2 > count;
    if (header->known == 0)
        return count == width;
    return count >= width || header->known >= TELLING_NAMES;
}

/* Makes the line the header, with one of the separators, if it is better than the one so far. */
static void consider(struct header *best, struct header candidate, const char *line,
                     const char *row, char row_separator)
{
    const char separators[] = {row_separator, ',', ';', '\t', '|', ' '};
    for (size_t i = !row_separator; i < sizeof separators; i++) {
        candidate.separator = separators[i];
        fields_split(&candidate.names, line, candidate.separator);
        if (candidate.names.count == 0 || fields_hold_a_number(&candidate.names))
            continue;
        candidate.width = candidate.names.count;
        for (size_t end = strlen(line); end > 0 && line[end - 1] == candidate.separator; end--)
            candidate.width += candidate.separator != ' ';
        candidate.known = 0;
        candidate.meanings.count = candidate.names.count;
        for (size_t place = 0; place < candidate.names.count; place++) {
            const struct field *name = &candidate.names.at[place];
            candidate.meanings.at[place] = column_name_meaning(name);
            candidate.known += name->length && candidate.meanings.at[place].kind;
        }
        size_t width = row ? width_of(row, separators[row_separator ? 0 : i]) : 0;
        bool is_comment = candidate.data == 0;
        if (is_plausible(&candidate, width, is_comment) &&
            (!best->line || candidate.known > best->known))
            *best = candidate;
    }
}

void header_find(struct header *header, const struct sample *sample, size_t first_row,
                 char separator)
{
    header->line = 0;
    for (size_t i = 0; i < min_u64(first_row, MOST_HEADINGS); i++) {
        size_t row = first_row < sample->count ? first_row : i + 1;
        consider(header, (struct header){sample->numbers[i], i + 1}, sample->lines[i],
                 row < sample->count ? sample->lines[row] : NULL, separator);
    }
    /* NumPy, among others, writes the header as a comment. */
    if (!header->line && sample->comment)
        consider(header, (struct header){sample->comment_number}, sample->comment, sample->lines[0],
                 separator);
}

static bool format_has(const struct trace_format *format, enum column_kind kind)
{
    for (const struct column *column = format->columns; column->role != COLUMN_END; column++) {
        if (column_role_kind(column->role) == kind)
            return true;
    }
    return false;
}

static bool allows(const struct meaning *meaning, enum column_role role,
                   const struct parser *parser, struct column_survey survey)
{
    enum column_kind kind = column_role_kind(role);
    /* Some formats have a second time or size, which is not used. */
    if (kind == KIND_OTHER)
        return meaning->kind == KIND_OTHER || format_has(parser->format, meaning->kind);
    if (kind != meaning->kind)
        return false;
    if (kind == KIND_TIME)
        return !meaning->time_unit || meaning->time_unit == parser->time_unit;
    if (meaning->role == COLUMN_IS_READ)
        return role == COLUMN_ONE_READS;
    if (meaning->role == COLUMN_IS_WRITE)
        return role == COLUMN_ZERO_READS || role == COLUMN_ODD_WRITES;
    if (kind < KIND_START || meaning->role == role)
        return true;
    /* An `offset` or a `size` may count sectors, but not if its values all look like bytes. */
    return meaning->loose && survey.whole_sectors < survey.numbers;
}

static bool has_published_name(const struct header *header, const struct trace_format *format,
                               size_t place)
{
    const char *name = place < MOST_COLUMNS ? format->columns[place].name : NULL;
    return name && field_is(&header->names.at[place], name);
}

size_t header_dispute(const struct header *header, const struct parser *parser,
                      const struct sample *sample)
{
    const struct trace_format *format = parser->format;
    size_t count = format_column_count(format);
    for (size_t place = 0; place < header->names.count; place++) {
        const struct meaning *meaning = &header->meanings.at[place];
        if (meaning->kind && !has_published_name(header, format, place) &&
            !allows(meaning, place < count ? format->columns[place].role : COLUMN_TEXT, parser,
                    column_survey(sample, header->data, parser->separator, place)))
            return place + 1;
    }
    return 0;
}

bool header_is_published(const struct header *header, const struct trace_format *format)
{
    for (size_t place = 0; place < header->names.count; place++) {
        if (!has_published_name(header, format, place))
            return false;
    }
    return true;
}
