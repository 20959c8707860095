/*
 * A run as its user sees it: the config, the flash log and the request log. The checker has only
 * this, and includes nothing of the product. Input that it cannot read ends the program.
 */
#pragma once

#include <json-c/json.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

enum operation { READ, PROGRAM, ERASE };
enum purpose { HOST, BUFFER, MAP, COPYING };
enum request_kind { READS, WRITES, TRIMS, FLUSHES };
/* The last columns of the request log. */
enum share {
    IN_CONTROLLER,
    ON_LINK,
    FOR_FRAME,
    AFTER_PROGRAMS,
    AFTER_GC,
    AFTER_READS,
    IN_FLASH,
    SHARES
};

struct drive_facts {
    uint64_t channels, dies, planes; /* All the dies, and the planes of each. */
    uint64_t blocks, block_planes;   /* As the log numbers them. */
    uint64_t pages, cell_bits, unit_size, page_units, bus_rate;
    uint64_t read_times[4], program_time, erase_time, slc_read_time, slc_program_time;
    uint64_t overtakes, program_pulses, erase_pulses, suspend_time;
    bool read_first, batches, suspends, gathers, maps_in_flash;
    bool buffers, has_nvram, writes_behind;
};

/* One of the logical pages that a program stores. */
struct stored_unit {
    uint64_t logical;
    bool is_copy;
    uint64_t from_block, from_page; /* Of a copy. */
    uint64_t command;               /* Otherwise, the one that sent it. */
};

/* An operation, over all its stretches. */
struct work {
    uint64_t number; /* 0 where the log has no such work. */
    enum operation operation;
    enum purpose purpose;
    uint64_t command, die, block, plane, page, pages, units, logical;
    bool slc;
    uint64_t ready, start, end;
    size_t row; /* Its first. */
    size_t first_unit, unit_count;
};

struct part {
    uint64_t work, transfer_start, transfer_end, end;
};

struct row {
    uint64_t die, channel, start, end;
    bool resumed, suspended;
    size_t first_part, parts;
    size_t previous; /* The die's row before it, or NO_ROW. */
};

#define NO_ROW SIZE_MAX

struct request {
    enum request_kind kind;
    bool fua;
    uint64_t offset, bytes, issued, done, first_command, last_command;
    uint64_t shares[SHARES];
};

struct evidence {
    struct drive_facts drive;
    struct row *rows;
    struct part *parts;
    struct work *works; /* By number. */
    struct stored_unit *units;
    struct request *requests;
    size_t row_count, part_count, work_count, unit_count, request_count;
};

/* `results` has the config, as in the JSON of `nandu sim` or `nandu config`. */
void evidence_read(struct evidence *evidence, struct json_object *results, FILE *flash_log,
                   FILE *request_log);
void evidence_free(struct evidence *evidence);

/* NULL if the log has none with that command. */
const struct request *request_of(const struct evidence *evidence, uint64_t command);
void *zeroed(size_t count, size_t size);

static inline struct work *work_in(const struct evidence *evidence, const struct row *row,
                                   size_t part)
{
    return &evidence->works[evidence->parts[row->first_part + part].work];
}

static inline uint64_t later(uint64_t one, uint64_t other)
{
    return one > other ? one : other;
}

static inline uint64_t earlier(uint64_t one, uint64_t other)
{
    return one < other ? one : other;
}
