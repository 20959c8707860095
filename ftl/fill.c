/* --prefill and --precondition: real writes through the mapping, with no payload. */
#include "ftl/core.h"
#include "nand/mount.h"
#include "util/random.h"

/* Erases for each block, on average. */
enum { STEADY_TURNOVERS = 3 };
enum { LOOK_AHEAD = 8 };

/* A second generator runs ahead of the first, to fetch a page map's entries into the host's cache.
 */
static void overwrite_at_random(struct ftl *ftl, uint32_t pages)
{
    struct random random = {0};
    struct random ahead = {0};
    for (int i = 0; i < LOOK_AHEAD; i++)
        random_next(&ahead);
    uint64_t erases = STEADY_TURNOVERS * (uint64_t)ftl->layout.geometry.blocks;
    while (ftl->nand->lifetime_erases < erases && !ftl_is_read_only(ftl)) {
        ftl_prefetch(ftl, (uint32_t)random_below(&ahead, pages));
        ftl_write(ftl, &(struct page_content){(uint32_t)random_below(&random, pages)}, 0);
    }
}

void ftl_fill(struct ftl *ftl, struct arena *scratch, uint64_t share, bool steady)
{
    ftl_begin_whole_map(ftl, scratch);
    nand_begin_bulk(ftl->nand);
    uint32_t pages = (uint32_t)share_of(ftl->layout.host_pages, share);
    for (uint32_t page = 0; page < pages; page++)
        ftl_write(ftl, &(struct page_content){page}, 0);

    if (steady && pages)
        overwrite_at_random(ftl, pages);
    ftl_drain(ftl, 0);
    nand_end_bulk(ftl->nand, ftl->valid);
    ftl_end_whole_map(ftl);
}
