#include "workload/trace/layout.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "util/suggest.h"

#define NOWHERE SIZE_MAX

/* A table, while its layout is worked out. */
struct table {
    struct layout *layout;
    const struct sample *sample;
    const struct header *header;
    struct meanings meanings;
    size_t places[COLUMN_KINDS]; /* Of the first column of each kind. */
    size_t first_row;
    char separator;
};

void layout_assume(struct layout *layout, const char *format, ...)
{
    char text[sizeof layout->assumptions / 2];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    size_t used = strlen(layout->assumptions);
    if (used + strlen(text) + 1 < sizeof layout->assumptions)
        (void)snprintf(layout->assumptions + used, sizeof layout->assumptions - used, "%s\n", text);
}

struct short_text time_unit_name(uint64_t unit)
{
    struct short_text name = spell_integer(unit, UNIT_TIME);
    if (name.text[0] == '1' && name.text[1] >= 'a')
        memmove(name.text, name.text + 1, strlen(name.text));
    return name;
}

static void find_places(struct table *table)
{
    for (enum column_kind kind = 0; kind < COLUMN_KINDS; kind++)
        table->places[kind] = NOWHERE;
    for (size_t place = table->meanings.count; place-- > 0;)
        table->places[table->meanings.at[place].kind] = place;
}

/* How many of the start and the length are numbers in the line. */
static size_t numbers_in_place(const struct table *table, size_t index, char separator)
{
    struct fields fields;
    fields_split(&fields, table->sample->lines[index], separator);
    size_t numbers = 0;
    for (enum column_kind kind = KIND_START; kind <= KIND_LENGTH; kind++) {
        size_t place = table->places[kind];
        numbers += place < fields.count && field_starts_with_digit(&fields.at[place]);
    }
    return numbers;
}

static bool has_lone_tab(const char *line)
{
    for (const char *tab; (tab = strchr(line, '\t')); line = tab + strspn(tab, "\t")) {
        if (tab[1] != '\t')
            return true;
    }
    return false;
}

/* Whether a run of tabs in the line stands for empty columns, rather than lining columns up. */
static bool tabs_are_strict(const struct table *table, const char *line)
{
    if (!table->header->line)
        return has_lone_tab(line);
    struct fields fields;
    fields_split(&fields, line, '\t');
    return strchr(line, '\t') && fields.count <= table->header->width;
}

/* Takes the first that puts numbers in both places. */
static void choose_separator(struct table *table)
{
    const struct header *header = table->header;
    table->separator = ';';
    if (header->line && header->separator != ' ')
        table->separator = header->separator;
    const char separators[] = {table->separator, ';', '\t', '|', ',', ' '};
    size_t most = 0;
    for (size_t s = 0; s < sizeof separators && most < 2; s++) {
        for (size_t i = table->first_row; i < table->sample->count; i++) {
            const char *line = table->sample->lines[i];
            bool is_blank = separators[s] == '\t' || separators[s] == ' ';
            if (is_blank && (separators[s] == '\t') != tabs_are_strict(table, line))
                continue;
            size_t numbers = numbers_in_place(table, i, separators[s]);
            if (numbers > most) {
                most = numbers;
                table->separator = separators[s];
            }
        }
    }
}

static struct column_survey survey(const struct table *table, size_t place)
{
    return column_survey(table->sample, table->first_row, table->separator, place);
}

static const struct field *name_of(const struct table *table, size_t place)
{
    return &table->header->names.at[place];
}

/* Always false. The column could have either role. */
static bool in_doubt(const struct table *table, size_t place, const char *question,
                     enum column_role one, enum column_role other, struct error *error)
{
    struct meanings first = table->meanings, second = table->meanings;
    first.at[place].role = one;
    second.at[place].role = other;
    return refuse(error, "the column '%.*s' is in doubt: %s? Give --columns %s or --columns %s",
                  FIELD_TEXT(name_of(table, place)), question, meanings_spell(&first).text,
                  meanings_spell(&second).text);
}

/* Keeps the surest column of each kind, or two of a device. */
static bool drop_rivals(struct table *table, struct error *error)
{
    static const struct meaning unused = {KIND_OTHER, COLUMN_TEXT};
    size_t kept[COLUMN_KINDS] = {0}, devices = 0, rival = 0;
    enum column_kind disputed = KIND_UNKNOWN;
    for (size_t place = 0; place < table->meanings.count; place++) {
        struct meaning *meaning = &table->meanings.at[place];
        enum column_kind kind = meaning->kind;
        if (kind <= KIND_OTHER || !meaning->role || (kind == KIND_DEVICE && ++devices > 2)) {
            *meaning = unused;
        } else if (kind == KIND_DEVICE || !kept[kind]) {
            kept[kind] = place + 1;
        } else {
            struct meaning *earlier = &table->meanings.at[kept[kind] - 1];
            /* Beside an operation, an `action` or `event` may list each request several times. */
            if (kind == KIND_OPERATION ? earlier->loose || meaning->loose
                                       : earlier->loose && meaning->loose) {
                disputed = kind;
                rival = place;
            } else if (earlier->loose) {
                kept[kind] = place + 1;
                meaning = earlier;
            }
            *meaning = unused;
        }
    }
    return !disputed ||
           refuse(error,
                  "the columns '%.*s' and '%.*s' may say the same or not; choose one with "
                  "--columns, such as --columns %s",
                  FIELD_TEXT(name_of(table, kept[disputed] - 1)), FIELD_TEXT(name_of(table, rival)),
                  meanings_spell(&table->meanings).text);
}

static bool has_what_it_takes(const struct table *table, struct error *error)
{
    static const char *const missing[COLUMN_KINDS] = {
        [KIND_OPERATION] = "the operation (op, is_write or is_read)",
        [KIND_START] = "where a request starts (offset in bytes, or sector)",
        [KIND_LENGTH] = "how long a request is (bytes or sectors)",
    };
    for (enum column_kind kind = KIND_OPERATION; kind < COLUMN_KINDS; kind++) {
        if (table->places[kind] != NOWHERE)
            continue;
        /* Such a name was dropped for its unit. */
        for (size_t place = 0; place < table->meanings.count; place++) {
            if (table->header->meanings.at[place].kind == kind)
                return refuse(error, "the column '%.*s' must count bytes, sectors or pages",
                              FIELD_TEXT(name_of(table, place)));
        }
        return refuse(error,
                      "no name in its header is known to say %s; name the columns with "
                      "--columns, starting from %s, or give --format",
                      missing[kind], meanings_spell(&table->meanings).text);
    }
    return true;
}

static bool mostly_bytes(struct column_survey survey)
{
    return survey.whole_sectors * 2 >= survey.numbers;
}

/* The values settle a loose name where they can. */
static bool settle_loose_names(struct table *table, struct error *error)
{
    size_t op = table->places[KIND_OPERATION], start = table->places[KIND_START],
           length = table->places[KIND_LENGTH];
    struct meaning *at = table->meanings.at;
    if (at[length].loose) {
        struct column_survey sizes = survey(table, length);
        bool after_sectors = at[start].role == COLUMN_SECTOR;
        /* Where addresses count sectors, a size in bytes would be a multiple of 512. */
        if (after_sectors && !mostly_bytes(sizes)) {
            at[length].role = COLUMN_SECTORS;
            layout_assume(
                table->layout,
                "'%.*s' is taken to count sectors, as '%.*s' does; --columns changes that",
                FIELD_TEXT(name_of(table, length)), FIELD_TEXT(name_of(table, start)));
        } else if (at[start].role != COLUMN_BYTE || !mostly_bytes(sizes)) {
            return in_doubt(table, length, "does it count bytes or not", COLUMN_BYTES,
                            at[start].role == COLUMN_PAGE ? COLUMN_PAGES : COLUMN_SECTORS, error);
        }
    }
    if (at[start].loose && !mostly_bytes(survey(table, start)) &&
        (at[length].role != COLUMN_BYTES || mostly_bytes(survey(table, length))))
        return in_doubt(table, start, "does it count bytes or sectors", COLUMN_BYTE, COLUMN_SECTOR,
                        error);
    struct column_survey operations = survey(table, op);
    if (at[op].loose && operations.zeros + operations.numbers > 0 && operations.words == 0)
        return in_doubt(table, op, "is 1 a write or a read", COLUMN_IS_WRITE, COLUMN_IS_READ,
                        error);
    return true;
}

/* The unit that makes the times dates between 1998 and 2039, less than a month apart; or 0. */
static uint64_t unit_of_dates(uint64_t first, uint64_t last)
{
    const uint64_t earliest = 900000000 * SECOND, latest = 2200000000 * SECOND;
    const uint64_t month = SECOND * 30 * 24 * 3600;
    uint64_t span = last > first ? last - first : 0;
    for (uint64_t unit = 1; unit <= SECOND; unit *= 1000) {
        if (first >= earliest / unit && first < latest / unit && span < month / unit)
            return unit;
    }
    return 0;
}

/* Gives the unit of the times, or 0 if they are dates. */
static uint64_t guess_time_unit(const struct table *table, size_t place)
{
    uint64_t first = 0, last = 0;
    bool fraction = false, any = false;
    for (size_t i = table->first_row; i < table->sample->count; i++) {
        struct fields fields;
        fields_split(&fields, table->sample->lines[i], table->separator);
        if (place >= fields.count)
            continue;
        if (field_is_date(&fields.at[place]))
            return 0;
        /* Data frames write 8 as 8.0. */
        fraction |= field_has_fraction(&fields.at[place]) &&
                    !field_integer(&fields.at[place], "time", &(uint64_t){0}, &(struct error){0});
        if (field_time(&fields.at[place], 1, &last, &(struct error){0}) && !any) {
            any = true;
            first = last;
        }
    }
    uint64_t unit = unit_of_dates(first, last);
    return unit ? unit : fraction ? SECOND : MICROSECOND;
}

static bool settle_time(struct table *table, struct parser *parser, struct error *error)
{
    size_t place = table->places[KIND_TIME];
    if (place == NOWHERE)
        return true;
    const struct header *header = table->header;
    uint64_t guess = guess_time_unit(table, place);
    uint64_t named =
        header->line && place < header->meanings.count ? header->meanings.at[place].time_unit : 0;
    table->layout->format.time_unit = named ? named : guess ? guess : SECOND;
    if (!guess) {
        table->meanings.at[place].role = COLUMN_DATE;
        return !parser->time_unit ||
               refuse(error, "its times are dates, which take no --time-unit");
    }
    if (!named && !parser->time_unit)
        layout_assume(
            table->layout,
            "its times name no unit, and are assumed to be in %s; --time-unit changes that",
            time_unit_name(guess).text);
    return true;
}

static bool finish(struct table *table, struct parser *parser, size_t width, struct error *error)
{
    struct layout *layout = table->layout;
    layout->format = *trace_format_named(TABLE_FORMAT, error);
    if (!settle_time(table, parser, error))
        return false;
    /* In the order of their kinds, so that a flush is known before its range is missed. */
    size_t count = 0;
    for (enum column_kind kind = KIND_TIME; kind < COLUMN_KINDS; kind++) {
        for (size_t place = 0; place < table->meanings.count; place++) {
            enum column_role role = table->meanings.at[place].role;
            if (table->meanings.at[place].kind != kind)
                continue;
            if (kind == KIND_DEVICE && survey(table, place).words)
                role = COLUMN_HOST;
            parser->places[count] = place;
            layout->format.columns[count++].role = role;
        }
    }
    layout->columns = meanings_spell(&table->meanings);
    parser->format = &layout->format;
    parser->separator = table->separator;
    parser->header_width = width;
    parser->saw_time = table->places[KIND_TIME] != NOWHERE;
    parser->nothing_fits = false;
    parser->first_row_line =
        table->first_row < table->sample->count ? table->sample->numbers[table->first_row] : 0;
    return true;
}

/* A row of units, or of dashes, may follow a header. Without one, a title may hold a number. */
static bool is_row(const struct table *table, size_t index)
{
    if (!table->header->line)
        return numbers_in_place(table, index, table->separator);
    struct fields fields;
    fields_split(&fields, table->sample->lines[index], table->separator);
    size_t op = table->places[KIND_OPERATION];
    return fields_hold_a_number(&fields) ||
           (op < fields.count &&
            is_one_of(fields.at[op].text, fields.at[op].length, "r w read write true false"));
}

static void skip_headings(struct table *table)
{
    while (table->first_row < table->sample->count && !is_row(table, table->first_row))
        table->first_row++;
}

bool layout_from_header(struct layout *layout, struct parser *parser, const struct header *header,
                        const struct sample *sample, struct error *error)
{
    struct table table = {layout, sample, header, header->meanings, .first_row = header->data};
    if (!drop_rivals(&table, error))
        return false;
    find_places(&table);
    if (!has_what_it_takes(&table, error))
        return false;
    choose_separator(&table);
    skip_headings(&table);
    if (table.places[KIND_TIME] == NOWHERE)
        layout_assume(layout,
                      "no name in its header is known to be a time, so it is read as "
                      "--columns %s",
                      meanings_spell(&table.meanings).text);
    return settle_loose_names(&table, error) && finish(&table, parser, header->width, error);
}

bool layout_from_columns(struct layout *layout, struct parser *parser,
                         const struct meanings *columns, const struct sample *sample,
                         struct error *error)
{
    struct header header;
    header_find(&header, sample, sample->count, 0);
    struct table table = {layout, sample, &header, *columns};
    find_places(&table);
    choose_separator(&table);
    /* Rows before it show that the line is no header of theirs. */
    for (size_t i = 0; header.line && i < header.data; i++) {
        if (numbers_in_place(&table, i, table.separator) == 2)
            header.line = 0;
    }
    table.first_row = header.line ? header.data : 0;
    skip_headings(&table);
    if (table.first_row == sample->count && !header.line)
        return refuse(error, "no line has numbers where --columns %s puts them",
                      meanings_spell(columns).text);
    if (table.places[KIND_OPERATION] == NOWHERE)
        layout_assume(layout, "--columns names no operation, so every request is a read");
    /* Columns after the last one that is named are not used. */
    struct fields first = {0};
    if (table.first_row < sample->count)
        fields_split(&first, sample->lines[table.first_row], table.separator);
    size_t width = max_u64(columns->count, header.line ? header.width : 0);
    return finish(&table, parser, max_u64(width, first.count), error);
}
