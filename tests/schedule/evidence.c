#include "tests/schedule/evidence.h"

#include <err.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_COLUMNS = 40 };

void *zeroed(size_t count, size_t size)
{
    void *array = calloc(count + 1, size);
    if (!array)
        errx(2, "out of memory");
    return array;
}

/* Makes an array of `*count` reach to `index`. Its room is always a power of two. */
static void *reach(void *array, size_t *count, size_t index, size_t size)
{
    for (; *count <= index; ++*count) {
        if (!(*count & (*count - 1)) && !(array = reallocarray(array, later(2 * *count, 1), size)))
            errx(2, "out of memory");
        memset((char *)array + *count * size, 0, size);
    }
    return array;
}

#define APPEND(array, count)                                                                       \
    ((array) = reach(array, &(count), count, sizeof *(array)), &(array)[(count)-1])

static struct json_object *setting(struct json_object *results, const char *key)
{
    struct json_object *value;
    if (json_pointer_getf(results, &value, "/config/%s", key) != 0)
        errx(2, "the config lacks %s", key);
    return value;
}

static uint64_t number_or(struct json_object *results, const char *key, uint64_t automatic)
{
    struct json_object *value = setting(results, key);
    return json_object_is_type(value, json_type_int) ? json_object_get_uint64(value) : automatic;
}

static bool is_set_to(struct json_object *results, const char *key, const char *choice)
{
    return !strcmp(json_object_get_string(setting(results, key)), choice);
}

static struct drive_facts read_config(struct json_object *results)
{
#define NAND(key) number_or(results, "nand/" #key, 0)
#define FACT(key) .key = NAND(key)
    struct drive_facts drive = {
        FACT(channels),
        FACT(planes),
        FACT(pages),
        FACT(cell_bits),
        FACT(bus_rate),
        FACT(program_time),
        FACT(erase_time),
        FACT(slc_read_time),
        FACT(slc_program_time),
        FACT(overtakes),
        FACT(program_pulses),
        FACT(erase_pulses),
        FACT(suspend_time),
        .dies = NAND(channels) * NAND(dies),
        .block_planes = is_set_to(results, "ftl/whole_die", "on") ? NAND(planes) : 1,
        .unit_size = number_or(results, "ftl/unit", NAND(page_size)),
        .read_times = {NAND(read_time), number_or(results, "nand/read_time_2", NAND(read_time)),
                       number_or(results, "nand/read_time_3", NAND(read_time)),
                       number_or(results, "nand/read_time_4", NAND(read_time))},
        .read_first = !is_set_to(results, "nand/scheduler", "fifo"),
        .batches = is_set_to(results, "nand/read_batches", "on"),
        .suspends = is_set_to(results, "nand/suspend", "on"),
        .maps_in_flash = is_set_to(results, "ftl/mapping", "dftl"),
        .buffers = !is_set_to(results, "buffer/policy", "none"),
        .writes_behind = is_set_to(results, "buffer/write_behind", "on"),
    };
    if (!drive.unit_size || !drive.block_planes)
        errx(2, "the config has no geometry");
    drive.blocks = drive.dies * drive.planes * NAND(blocks) / drive.block_planes;
    drive.page_units = NAND(page_size) / drive.unit_size;
    drive.gathers = is_set_to(results, "ftl/mapping", "page") &&
                    drive.page_units * drive.block_planes * drive.cell_bits > 1;
    drive.has_nvram = drive.buffers && json_object_get_double(setting(results, "buffer/nvram")) > 0;
    return drive;
}

/* Reading a column moves its cursor on, to the next value of its list. */
struct table {
    FILE *file;
    char *heading, *line;
    size_t room;
    char *names[MOST_COLUMNS], *cursors[MOST_COLUMNS];
    size_t columns, latest;
};

static size_t split(char *line, char **fields)
{
    size_t count = 0;
    line[strcspn(line, "\n")] = '\0';
    while (line && count < MOST_COLUMNS)
        fields[count++] = strsep(&line, ",");
    return count;
}

static bool next_line(struct table *table)
{
    if (!table->heading) {
        if (getline(&table->heading, &(size_t){0}, table->file) < 0)
            errx(2, "a log has no heading");
        table->columns = split(table->heading, table->names);
    }
    if (getline(&table->line, &table->room, table->file) < 0) {
        free(table->heading);
        free(table->line);
        return false;
    }
    if (split(table->line, table->cursors) != table->columns)
        errx(2, "a row has other columns than its heading");
    return true;
}

/* Columns are mostly read in order, so the search starts after the latest. */
static char **column(struct table *table, const char *name)
{
    for (size_t tries = 0; tries < table->columns; tries++) {
        table->latest = table->latest + 1 < table->columns ? table->latest + 1 : 0;
        if (!strcmp(table->names[table->latest], name))
            return &table->cursors[table->latest];
    }
    errx(2, "a log has no column %s", name);
}

/* Gives the character that ended the number, too. */
static uint64_t take_number(char **cursor, char *ending)
{
    char *start = *cursor;
    uint64_t value = strtoull(start, cursor, 10);
    if (*cursor == start)
        errx(2, "'%s' is no number", start);
    if ((*ending = **cursor))
        ++*cursor;
    return value;
}

static uint64_t number(struct table *table, const char *name)
{
    return take_number(column(table, name), &(char){0});
}

/* `words` ends with NULL, and its place is that of any other word. */
static unsigned word(struct table *table, const char *name, const char *const *words)
{
    const char *found = strsep(column(table, name), " ");
    unsigned index = 0;
    while (words[index] && (!found || strcmp(words[index], found) != 0))
        index++;
    return index;
}

static void read_units(struct evidence *evidence, struct table *table, struct work *work)
{
    char **logicals = column(table, "logical"), **origins = column(table, "origin");
    work->first_unit = evidence->unit_count;
    for (char ending = '+'; ending == '+'; work->unit_count++) {
        struct stored_unit *unit = APPEND(evidence->units, evidence->unit_count);
        unit->logical = take_number(logicals, &ending);
        uint64_t origin = take_number(origins, &ending);
        unit->is_copy = ending == ':';
        *(unit->is_copy ? &unit->from_block : &unit->command) = origin;
        if (unit->is_copy)
            unit->from_page = take_number(origins, &ending);
        if (unit->from_block >= evidence->drive.blocks || unit->from_page >= evidence->drive.pages)
            errx(2, "work %lu copies from beyond the flash", work->number);
    }
}

static void read_part(struct evidence *evidence, struct table *table, const struct row *row,
                      enum operation operation)
{
    static const char *const purposes[] = {"host", "buffer", "map", NULL};
    struct work work = {number(table, "work"), operation, .die = row->die, .start = row->start,
                        .row = evidence->row_count - 1};
    work.purpose = word(table, "for", purposes);
    work.command = number(table, "command");
    work.block = number(table, "block");
    work.plane = number(table, "plane");
    work.page = number(table, "page");
    work.pages = number(table, "pages");
    work.slc = number(table, "slc");
    work.units = number(table, "units");
    work.ready = number(table, "ready_ns");
    struct part *part = APPEND(evidence->parts, evidence->part_count);
    part->work = work.number;
    part->transfer_start = number(table, "transfer_start_ns");
    part->transfer_end = number(table, "transfer_end_ns");
    part->end = number(table, "done_ns");
    if (operation == READ)
        work.logical = number(table, "logical");
    if (operation == PROGRAM)
        read_units(evidence, table, &work);
    if (work.block >= evidence->drive.blocks || work.page + work.pages > evidence->drive.pages)
        errx(2, "work %lu lies beyond the flash", work.number);

    evidence->works = reach(evidence->works, &evidence->work_count, work.number, sizeof work);
    struct work *known = &evidence->works[work.number];
    if ((known->number != 0) != row->resumed)
        errx(2, "work %lu starts twice, or resumes and never started", work.number);
    if (!row->resumed)
        *known = work;
    known->end = part->end;
}

static void read_flash_log(struct evidence *evidence, FILE *file)
{
    static const char *const operations[] = {"read", "program", NULL};
    size_t *latest_rows = zeroed(evidence->drive.dies, sizeof *latest_rows); /* Plus one. */
    for (struct table table = {file}; next_line(&table);) {
        struct row *row = APPEND(evidence->rows, evidence->row_count);
        if ((row->die = number(&table, "die")) >= evidence->drive.dies)
            errx(2, "there is no die %lu", row->die);
        enum operation operation = word(&table, "operation", operations);
        row->start = number(&table, "start_ns");
        row->end = number(&table, "end_ns");
        row->channel = number(&table, "channel");
        row->resumed = number(&table, "resumed");
        row->suspended = number(&table, "suspended");
        row->previous = latest_rows[row->die] - 1;
        latest_rows[row->die] = evidence->row_count;
        row->first_part = evidence->part_count;
        char *const *numbers = column(&table, "work");
        for (; !row->parts || **numbers; row->parts++)
            read_part(evidence, &table, row, operation);
    }
    free(latest_rows);
}

static void read_request_log(struct evidence *evidence, FILE *file)
{
    static const char *const names[] = {"read", "trim", "flush", NULL};
    static const enum request_kind kinds[] = {READS, TRIMS, FLUSHES, WRITES};
    static const char *const shares[SHARES] = {
        "controller_ns", "link_ns", "frame_ns", "programs_ns", "gc_ns", "reads_ns", "flash_ns"};
    for (struct table table = {file}; next_line(&table);) {
        struct request *request = APPEND(evidence->requests, evidence->request_count);
        request->kind = kinds[word(&table, "operation", names)];
        request->offset = number(&table, "offset");
        request->bytes = number(&table, "bytes");
        request->issued = number(&table, "issued_ns");
        request->done = number(&table, "done_ns");
        request->fua = number(&table, "fua");
        request->first_command = number(&table, "first_command");
        request->last_command = request->first_command + number(&table, "commands") - 1;
        for (enum share share = 0; share < SHARES; share++)
            request->shares[share] = number(&table, shares[share]);
    }
}

void evidence_read(struct evidence *evidence, struct json_object *results, FILE *flash_log,
                   FILE *request_log)
{
    *evidence = (struct evidence){read_config(results)};
    read_flash_log(evidence, flash_log);
    read_request_log(evidence, request_log);
}

void evidence_free(struct evidence *evidence)
{
    free(evidence->rows);
    free(evidence->parts);
    free(evidence->works);
    free(evidence->units);
    free(evidence->requests);
}

static int place_of_command(const void *key, const void *element)
{
    uint64_t command = *(const uint64_t *)key;
    const struct request *request = element;
    return command < request->first_command ? -1 : command > request->last_command;
}

const struct request *request_of(const struct evidence *evidence, uint64_t command)
{
    return evidence->requests ? bsearch(&command, evidence->requests, evidence->request_count,
                                        sizeof *evidence->requests, place_of_command)
                              : NULL;
}
