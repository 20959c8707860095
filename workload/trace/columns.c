/* The one parser of every format that is a row of columns. */
#include <string.h>

#include "workload/trace/format.h"

struct row {
    struct parser *parser;
    struct trace_request *request;
    bool blank; /* It names no operation. */
};

static bool take_time(struct parser *parser, const struct field *field, uint64_t *time,
                      struct error *error)
{
    parser->saw_time = true;
    if (!field_time(field, parser->time_unit, time, error))
        return false;
    if (field->plain || !parser->format->decimal_time_unit || !field_has_fraction(field))
        return true;
    parser->saw_fraction = true;
    return parser->unit_is_certain ||
           refuse(error,
                  "the time '%.*s' has a fraction, which means milliseconds, but the first lines "
                  "have none, which means nanoseconds; give --time-unit",
                  FIELD_TEXT(field));
}

/* A second such column refines the first: a host's disk, or a major number's minor. */
static bool take_device(const struct field *field, uint64_t *device, struct error *error)
{
    uint64_t number;
    if (!field_integer(field, "device", &number, error))
        return false;
    *device = *device << 32 | number;
    return number <= UINT32_MAX ||
           refuse(error, "the device '%.*s' is too large", FIELD_TEXT(field));
}

static bool take_word(const struct field *field, enum ssd_operation *operation, struct error *error)
{
    if (field_is(field, "w") || field_is(field, "write")) {
        *operation = SSD_WRITE;
        return true;
    }
    return field_is(field, "r") || field_is(field, "read") ||
           refuse(error, "the operation '%.*s' is neither a read nor a write", FIELD_TEXT(field));
}

static bool take_flag(const struct field *field, enum column_role role,
                      enum ssd_operation *operation, struct error *error)
{
    uint64_t flag;
    if (!field_integer(field, "operation", &flag, error))
        return false;
    *operation = flag % 2 == (role == COLUMN_ONE_READS) ? SSD_READ : SSD_WRITE;
    return flag <= 1 || role == COLUMN_ODD_WRITES ||
           refuse(error, "the operation '%.*s' is neither 0 nor 1", FIELD_TEXT(field));
}

static bool take_opcode(const struct field *field, enum ssd_operation *operation,
                        struct error *error)
{
    static const struct {
        const char *opcode;
        enum ssd_operation operation;
    } known[] = {
        {"28", SSD_READ}, {"2a", SSD_WRITE}, {"08", SSD_READ},  {"0a", SSD_WRITE},
        {"8", SSD_READ},  {"a", SSD_WRITE},  {"a8", SSD_READ},  {"aa", SSD_WRITE},
        {"88", SSD_READ}, {"8a", SSD_WRITE}, {"35", SSD_FLUSH}, {"91", SSD_FLUSH},
    };
    for (size_t i = 0; i < COUNT_OF(known); i++) {
        *operation = known[i].operation;
        if (field_is(field, known[i].opcode))
            return true;
    }
    return refuse(error, "the SCSI opcode '%.*s' is not a read, a write or a cache flush",
                  FIELD_TEXT(field));
}

static inline bool take_column(struct row *row, enum column_role role, const struct field *field,
                               struct error *error)
{
    struct trace_request *request = row->request;
    switch (role) {
    case COLUMN_END:
    case COLUMN_TEXT:
    case COLUMN_WORDS:
        break;
    case COLUMN_NUMBER:
        return field->plain || field->length == 0 || field_starts_with_digit(field) ||
               field_looks_numeric(field) ||
               refuse(error, "'%.*s' is not a number", FIELD_TEXT(field));
    case COLUMN_TIME:
        return take_time(row->parser, field, &request->time, error);
    case COLUMN_HOST:
        return (field->length || refuse(error, "the host is missing")) &&
               parser_name_index(row->parser, field, true, &request->device, error);
    case COLUMN_DEVICE:
        return take_device(field, &request->device, error);
    case COLUMN_BYTE:
        return field_integer(field, "offset", &request->offset, error);
    case COLUMN_SECTOR:
        return field_bytes(field, "sector", SECTOR_BYTES, &request->offset, error);
    case COLUMN_PAGE:
        return field_bytes(field, "page", row->parser->page_size, &request->offset, error);
    case COLUMN_BYTES:
        return field_integer(field, "size", &request->length, error);
    case COLUMN_SECTORS:
        return field_bytes(field, "sector count", SECTOR_BYTES, &request->length, error);
    case COLUMN_PAGES:
        return field_bytes(field, "page count", row->parser->page_size, &request->length, error);
    case COLUMN_READ_WRITE:
    case COLUMN_READ_WRITE_OR_BLANK:
        row->blank = role == COLUMN_READ_WRITE_OR_BLANK && field->length == 0;
        return row->blank || take_word(field, &request->operation, error);
    case COLUMN_ONE_READS:
    case COLUMN_ZERO_READS:
    case COLUMN_ODD_WRITES:
        return take_flag(field, role, &request->operation, error);
    case COLUMN_SCSI_OPCODE:
        return take_opcode(field, &request->operation, error);
    }
    return true;
}

static bool takes_more_fields(const struct trace_format *format)
{
    for (const struct column *column = format->columns; column->role != COLUMN_END; column++) {
        if (column->role == COLUMN_WORDS)
            return true;
    }
    return format->more_columns;
}

/* The phone's MMC driver added the sector, and the data set's README says to remove it. */
static void remove_padding(struct trace_request *request)
{
    if (request->operation == SSD_WRITE && request->length > SECTOR_BYTES &&
        request->length % (4 * KIB) == SECTOR_BYTES)
        request->length -= SECTOR_BYTES;
}

static enum verdict parse_in_order(struct parser *parser, const struct fields *fields,
                                   struct trace_request *request, struct error *error)
{
    const struct trace_format *format = parser->format;
    if (!parser->column_count)
        parser->column_count = format_column_count(format);
    size_t count = parser->column_count;
    if (fields->count != count && (fields->count < count || !takes_more_fields(format))) {
        error_set(error, ERROR_INPUT, "the line has %s, but the %s format has %zu",
                  format_counted(fields->count, "column").text, format->name, count);
        return VERDICT_BAD;
    }
    if (format->marker && field_is(&fields->at[0], format->marker))
        return VERDICT_OTHER;

    struct row row = {parser, request};
    request->length = parser->page_size;
    /* Going on after a fault tells detection how near the line came. */
    struct error later;
    size_t faults = 0;
    const struct field *field = fields->at;
    for (const struct column *column = format->columns; column->role != COLUMN_END; column++) {
        if (!take_column(&row, column->role, field++, error)) {
            faults++;
            error = &later;
        }
        if (column->role == COLUMN_WORDS)
            field += fields->count - count;
    }
    parser->sound_columns = count - faults;
    if (faults)
        return VERDICT_BAD;
    if (format->pads_writes)
        remove_padding(request);
    return row.blank ? VERDICT_EMPTY : VERDICT_REQUEST;
}

bool parser_adopt_header(struct parser *parser, const struct fields *fields)
{
    size_t count = format_column_count(parser->format), places[MOST_COLUMNS] = {0};
    bool usual = fields->count == count;
    for (size_t i = 0; i < count; i++) {
        const char *name = parser->format->columns[i].name;
        while (name && places[i] < fields->count && !field_is(&fields->at[places[i]], name))
            places[i]++;
        if (!name || places[i] == fields->count)
            return false;
        usual = usual && places[i] == i;
    }
    memcpy(parser->places, places, sizeof places);
    parser->header_width = usual ? 0 : fields->count;
    return count > 0;
}

enum verdict parse_columns(struct parser *parser, const struct fields *fields,
                           struct trace_request *request, struct error *error)
{
    parser->sound_columns = 0;
    struct fields chosen;
    chosen.count = 0;
    if (parser->header_width) {
        if (fields->count > parser->header_width) {
            error_set(error, ERROR_INPUT, "the line has %zu columns, but its header has %zu",
                      fields->count, parser->header_width);
            return VERDICT_BAD;
        }
        for (size_t i = 0; parser->format->columns[i].role != COLUMN_END; i++) {
            size_t place = parser->places[i];
            chosen.at[chosen.count++] =
                place < fields->count ? fields->at[place] : (struct field){""};
        }
    } else if (parser->format->doubles_separators) {
        for (size_t i = 0; i < fields->count; i++) {
            if (fields->at[i].length)
                chosen.at[chosen.count++] = fields->at[i];
        }
    }
    return parse_in_order(parser, chosen.count ? &chosen : fields, request, error);
}
