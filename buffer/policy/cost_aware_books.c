#include "buffer/policy/cost_aware_books.h"

/* With the ghosts, so many pages are followed for each frame, and as many blocks. */
enum { FOLLOWED_PER_FRAME = 5 };
/* The first stage is so short that keeping all of it takes at most this part of the buffer. */
enum { FIRST_STAGES_PER_BUFFER = 64 };
enum { LARGE_REQUEST_PAGES = 8, MOST_BURSTS = 31 };

/* Sizes up to 8 have a price each, and from there on four prices share each doubling. */
static uint32_t price_of_size(uint32_t size)
{
    uint32_t shift = size < 8 ? 0 : 29 - (uint32_t)__builtin_clz(size);
    return 4 * shift + (size >> shift);
}

/*
 * A cluster that took many bursts to grow would be small for a long time after a write-back, which
 * frees more room than its next hit makes up for. Each further burst counts as an eighth more
 * pages.
 */
static uint32_t weighted_size(uint32_t pages, uint32_t bursts)
{
    return pages * (7 + max_u32(bursts, 1)) / 8;
}

static void init_forecast(struct forecast *forecast, const struct policy_setup *setup,
                          uint32_t keys, uint32_t prices)
{
    struct forecast_setup sizes = {
        .things = (uint32_t)min_u64((uint64_t)FOLLOWED_PER_FRAME * setup->capacity, keys),
        .keys = keys,
        .prices = prices,
        .first_stage = max_u32(setup->capacity / FIRST_STAGES_PER_BUFFER, 2),
    };
    forecast_init(forecast, setup->arena, &sizes);
}

void books_init(struct books *books, const struct policy_setup *setup)
{
    books->cache = setup->cache;
    flash_costs_init(&books->costs, setup);
    init_forecast(&books->pages, setup, setup->logical_pages, DIRTY_PRICE + 1);
    books->thing_of = ARENA_NEW(setup->arena, uint32_t, setup->capacity);
    queue_init(&books->clean_nvram, setup);
    if (!books->costs.rewrites_blocks)
        return;

    uint32_t largest = weighted_size(min_u32(setup->block_pages, setup->capacity), MOST_BURSTS);
    clusters_init(&books->dirty, setup);
    init_forecast(&books->blocks, setup,
                  (uint32_t)divide_up(setup->logical_pages, setup->block_pages),
                  price_of_size(largest) + 1);
    books->bursts = ARENA_NEW(setup->arena, uint8_t, books->blocks.sizes.things);
    for (uint32_t size = 1; books->blocks.savings && size <= largest; size++)
        books->blocks.savings[price_of_size(size)].write = flash_block_cost(&books->costs) / size;
}

/* `cluster` may be NO_INDEX. */
static void price_block(struct books *books, uint32_t page, uint32_t cluster)
{
    uint32_t block = page / books->costs.block_pages;
    uint32_t size = cluster == NO_INDEX ? 0 : cluster_size(&books->dirty, cluster);
    uint32_t thing = forecast_find(&books->blocks, block);
    /* With only companions a block is a ghost, and may have been forgotten. */
    if (thing == NO_INDEX)
        thing = forecast_use(&books->blocks, block, true, 0);
    books->blocks.things[thing].holder = size ? cluster : NO_INDEX;
    books->bursts[thing] = (uint8_t)min_u32(books->bursts[thing], size);
    forecast_price(&books->blocks, thing,
                   size ? price_of_size(weighted_size(size, books->bursts[thing])) : GHOST);
}

static uint32_t trait(const struct access *access, bool mark)
{
    return (access->request_pages >= LARGE_REQUEST_PAGES ? 2U : 0U) + mark;
}

static void note_block_write(struct books *books, const struct access *access, bool was_dirty)
{
    uint32_t block = access->page / books->costs.block_pages;
    uint32_t thing = forecast_find(&books->blocks, block);
    bool starts_burst = thing == NO_INDEX || books->blocks.things[thing].stage > 0;
    /* A stream that has written the block's last page has moved on. */
    bool at_end = (access->page + 1) % books->costs.block_pages == 0;
    thing = forecast_use(&books->blocks, block, true, trait(access, at_end));
    price_block(books, access->page, books->blocks.things[thing].holder);
    if (starts_burst && !was_dirty && books->bursts[thing] < MOST_BURSTS)
        books->bursts[thing]++;
}

void books_note(struct books *books, const struct access *access, bool was_dirty)
{
    const struct flash_costs *costs = &books->costs;
    books->pages.savings[CLEAN_PRICE] = (struct saving){costs->read, 0};
    books->pages.savings[DIRTY_PRICE] = (struct saving){costs->read, flash_page_cost(costs)};
    forecast_tick(&books->pages);
    books->noted =
        forecast_use(&books->pages, access->page, access->write, trait(access, access->write));
    if (!costs->rewrites_blocks)
        return;

    forecast_tick(&books->blocks);
    if (access->write)
        note_block_write(books, access, was_dirty);
}

void books_admit(struct books *books, uint32_t entry)
{
    books->thing_of[entry] = books->noted;
    books->pages.things[books->noted].holder = entry;
}

void books_unprice(struct books *books, uint32_t entry)
{
    uint32_t price = books->pages.things[books->thing_of[entry]].price;
    forecast_price(&books->pages, books->thing_of[entry], UNPRICED);
    if (price == CLEAN_PRICE && cache_tier(books->cache, entry) == NVRAM)
        queue_remove(&books->clean_nvram, entry);
    if (price != CLEAN_PRICE && books->costs.rewrites_blocks)
        price_block(books, cache_page(books->cache, entry),
                    clusters_leave(&books->dirty, entry, price == UNPRICED ? MEMBER : COMPANION));
}

void books_price(struct books *books, uint32_t entry, bool dirty)
{
    if (!dirty) {
        forecast_price(&books->pages, books->thing_of[entry], CLEAN_PRICE);
        if (cache_tier(books->cache, entry) == NVRAM)
            queue_push(&books->clean_nvram, entry);
        return;
    }
    uint32_t page = cache_page(books->cache, entry);
    enum role role = flash_rewrites_block(&books->costs, page) ? MEMBER : COMPANION;
    if (role == COMPANION)
        forecast_price(&books->pages, books->thing_of[entry], DIRTY_PRICE);
    if (books->costs.rewrites_blocks)
        price_block(books, page, clusters_join(&books->dirty, entry, role));
}

void books_forget(struct books *books, uint32_t entry)
{
    books_unprice(books, entry);
    forecast_price(&books->pages, books->thing_of[entry], GHOST);
}
