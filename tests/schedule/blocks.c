/* Goes through the work as it was asked for, and sees that none overtook what it depends on. */
#include <stdlib.h>
#include <string.h>

#include "tests/schedule/rules.h"

/* Since the block's last erase. Before its first, it may hold what the log does not show. */
struct block {
    const struct work *erase, *program;
    uint64_t used_until; /* By reads, by programs, and by those of copies from it. */
};

struct page {
    const struct work *program, *copy_read;
};

struct flash {
    const struct evidence *evidence;
    struct verdict *verdict;
    struct block *blocks;
    struct page *pages;
    size_t *copy_reads_before; /* By work: that of the same page, or 0. */
};

static struct page *page_at(const struct flash *flash, uint64_t block, uint64_t page)
{
    return &flash->pages[block * flash->evidence->drive.pages + page];
}

static bool holds(const struct flash *flash, uint64_t block, uint64_t page, uint64_t logical)
{
    const struct evidence *evidence = flash->evidence;
    const struct work *program = page_at(flash, block, page)->program;
    if (!program)
        return !flash->blocks[block].erase;
    uint64_t row = evidence->drive.page_units * evidence->drive.block_planes;
    /* A drive that was filled before the log began may start with a part of a program in hand. */
    if (!flash->blocks[block].erase && program->unit_count < program->units)
        return true;
    for (size_t i = (page - program->page) * row;
         i < earlier((page - program->page + 1) * row, program->unit_count); i++) {
        if (evidence->units[program->first_unit + i].logical == logical)
            return true;
    }
    return false;
}

static void check_read(struct flash *flash, const struct work *read)
{
    struct page *page = page_at(flash, read->block, read->page);
    demand(flash->verdict, READ_AFTER_PROGRAM, holds(flash, read->block, read->page, read->logical),
           "work %lu reads logical page %lu where it is not", read->number, read->logical);
    demand(flash->verdict, READ_AFTER_PROGRAM, !page->program || page->program->end <= read->start,
           "work %lu reads a page before its program has ended", read->number);
    if (read->purpose != COPYING)
        return;
    flash->copy_reads_before[read->number] = page->copy_read ? page->copy_read->number : 0;
    page->copy_read = read;
}

/* A read names only the first of its units. */
static bool was_fetched(const struct flash *flash, const struct stored_unit *unit,
                        const struct work *program)
{
    const struct evidence *evidence = flash->evidence;
    const struct page *source = page_at(flash, unit->from_block, unit->from_page);
    bool fetched = false;
    for (size_t number = source->copy_read ? source->copy_read->number : 0; number;
         number = flash->copy_reads_before[number]) {
        const struct work *read = &evidence->works[number];
        if (read->logical == unit->logical)
            return read->end <= program->start;
        fetched |= read->units > 1 && read->end <= program->start;
    }
    /* Or it never left the controller, since the program that it was copied from had yet to end. */
    const struct request *request = request_of(evidence, program->command);
    return fetched || ((evidence->drive.read_first || evidence->drive.gathers) && source->program &&
                       (!request || source->program->end >= request->issued));
}

static void check_copy(struct flash *flash, const struct stored_unit *unit,
                       const struct work *program)
{
    struct block *source = &flash->blocks[unit->from_block];
    /* An erase may be asked for while its last copies wait for their program to fill. */
    if (!holds(flash, unit->from_block, unit->from_page, unit->logical)) {
        demand(flash->verdict, ERASE_AFTER_USE,
               source->erase && source->erase->start >= program->end,
               "work %lu stores a copy from block %lu, which is erased", program->number,
               unit->from_block);
        return;
    }
    source->used_until = later(source->used_until, program->end);
    demand(flash->verdict, COPY_AFTER_READ, was_fetched(flash, unit, program),
           "work %lu stores logical page %lu before that is read", program->number, unit->logical);
}

static void check_program(struct flash *flash, const struct work *program)
{
    struct block *block = &flash->blocks[program->block];
    const struct work *before = block->program;
    demand(flash->verdict, PROGRAM_ORDER, !block->erase || block->erase->end <= program->start,
           "work %lu programs a block before its erase has ended", program->number);
    demand(flash->verdict, PROGRAM_ORDER,
           !before ||
               (before->page + before->pages <= program->page && before->slc == program->slc &&
                (before->end <= program->start || before->row == program->row)),
           "work %lu programs its block out of order", program->number);
    block->program = program;
    for (size_t i = 0; i < program->unit_count; i++) {
        const struct stored_unit *unit = &flash->evidence->units[program->first_unit + i];
        if (unit->is_copy)
            check_copy(flash, unit, program);
    }
    for (uint64_t page = 0; page < program->pages; page++)
        page_at(flash, program->block, program->page + page)->program = program;
}

static void check_erase(struct flash *flash, const struct work *erase)
{
    struct block *block = &flash->blocks[erase->block];
    demand(flash->verdict, ERASE_AFTER_USE, block->used_until <= erase->start,
           "work %lu erases block %lu, which is needed until %lu", erase->number, erase->block,
           block->used_until);
    *block = (struct block){erase};
    memset(page_at(flash, erase->block, 0), 0, flash->evidence->drive.pages * sizeof(struct page));
}

void check_blocks(const struct evidence *evidence, struct verdict *verdict)
{
    struct flash flash = {
        evidence,
        verdict,
        zeroed(evidence->drive.blocks, sizeof *flash.blocks),
        zeroed(evidence->drive.blocks * evidence->drive.pages, sizeof *flash.pages),
        zeroed(evidence->work_count, sizeof *flash.copy_reads_before),
    };
    for (size_t number = 1; number < evidence->work_count; number++) {
        const struct work *work = &evidence->works[number];
        if (!work->number)
            continue;
        if (work->operation == READ)
            check_read(&flash, work);
        else if (work->operation == PROGRAM)
            check_program(&flash, work);
        else
            check_erase(&flash, work);
        flash.blocks[work->block].used_until =
            later(flash.blocks[work->block].used_until, work->end);
    }
    free(flash.blocks);
    free(flash.pages);
    free(flash.copy_reads_before);
}
