#include "ftl/trim.h"

#include <string.h>

#include "ftl/wear.h"

/* The host pages that a record covers. */
struct span {
    uint32_t first, end;
};

static struct span span_of(const struct ftl *ftl, uint32_t record)
{
    uint32_t length = trim_record_span(ftl->layout.geometry.unit_size);
    uint32_t first = record * length;
    return (struct span){first, first + min_u32(length, ftl->layout.host_pages - first)};
}

static void compose_record(struct ftl *ftl, struct span span, struct span trimmed)
{
    uint32_t half = ftl->layout.geometry.unit_size / 2;
    uint64_t *bits = memset(ftl->trim_record, 0, half);
    for (uint32_t word = 0; word < divide_up(span.end - span.first, 64); word++)
        bits[word] = ~ftl->live[span.first / 64 + word];
    for (uint32_t page = trimmed.first; page < trimmed.end; page++)
        bitmap_set(bits, page - span.first);
    record_seal(bits, half);
    memcpy((char *)bits + half, bits, half);
}

static uint32_t next_live(const struct ftl *ftl, uint32_t from, uint32_t end)
{
    return (uint32_t)bitmap_next(ftl->live, from, end);
}

ticket ftl_trim(struct ftl *ftl, uint32_t first, uint32_t count, ticket at)
{
    firmware_assert(ftl->halt, (uint64_t)first + count <= ftl->layout.host_pages,
                    "a trim reaches past the last page");
    ticket done = at;
    uint32_t end = first + count;
    for (uint32_t page = next_live(ftl, first, end); page < end;) {
        uint32_t record = page / trim_record_span(ftl->layout.geometry.unit_size);
        struct span span = span_of(ftl, record);
        struct span trimmed = {page, min_u32(end, span.end)};
        wear_level(ftl, at);
        if (ftl->nand->stores)
            compose_record(ftl, span, trimmed);
        /* The record goes first: once unmapped, the newest copy could be erased before an older. */
        struct page_content content = {ftl->layout.host_pages + record, 0, ftl->trim_record};
        ticket recorded = ftl->mapping->write(ftl->state, &content, at);
        if (ticket_is_promise(nand_tickets(ftl->nand), recorded)) {
            ftl_await(ftl, recorded);
            recorded = at;
        }
        done = ftl_join(ftl, done, recorded);
        for (; page < trimmed.end; page = next_live(ftl, page + 1, end)) {
            ticket unmapped = ftl->mapping->unmap(ftl->state, page, recorded);
            if (unmapped != recorded)
                done = ftl_join(ftl, done, unmapped);
            bitmap_clear(ftl->live, page);
            ftl->counters.mapped_pages--;
            ftl->counters.trimmed_pages++;
        }
    }
    return done;
}

static const uint64_t *read_record(struct ftl *ftl, uint32_t physical)
{
    uint32_t half = ftl->layout.geometry.unit_size / 2;
    (void)store_read(&ftl->nand->store, physical, ftl->trim_record);
    for (uint32_t copy = 0; copy < 2; copy++) {
        uint64_t *bits = (uint64_t *)ftl->trim_record + copy * (half / sizeof *bits);
        if (record_verify(bits, half) == RECORD_VALID)
            return bits;
    }
    return NULL;
}

static void apply_record(struct ftl *ftl, struct span span, const uint64_t *bits, uint64_t born)
{
    for (uint32_t page = span.first; page < span.end; page++) {
        uint32_t physical = ftl->whole_map[page] - 1;
        if (physical != NO_INDEX && bitmap_test(bits, page - span.first) &&
            store_spare(&ftl->nand->store, physical).sequence < born) {
            ftl->whole_map[page] = 0;
            bitmap_clear(ftl->live, page);
        }
    }
}

void trim_recover(struct ftl *ftl, struct findings *findings)
{
    for (uint32_t page = ftl->layout.host_pages; page < ftl->layout.data_pages; page++) {
        uint32_t physical = ftl->whole_map[page] - 1;
        if (physical == NO_INDEX)
            continue;
        struct span span = span_of(ftl, page - ftl->layout.host_pages);
        const uint64_t *bits = read_record(ftl, physical);
        if (bits)
            apply_record(ftl, span, bits, store_spare(&ftl->nand->store, physical).born);
        else
            findings_add_or_halt(findings, ftl->halt,
                                 "block %u: the trim record for logical pages %u to %u is damaged "
                                 "beyond repair",
                                 nand_block_of(ftl->nand, physical), span.first, span.end - 1);
    }
}
