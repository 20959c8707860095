#include "nand/config.h"

/* Page numbers are 32 bits, with room above for the FTL's own logical pages and NO_INDEX. */
#define MOST_PAGES (UINT64_C(15) << 28)

#define KEY(field) SETTING(struct nand_config, field)
static const struct setting settings[] = {
    {KEY(channels), UNIT_COUNT, "4", "1", "256", "Buses between the controller and the dies."},
    {KEY(dies), UNIT_COUNT, "4", "1", "256", "Dies on each channel."},
    {KEY(planes), UNIT_COUNT, "2", "1", "32", "Planes in each die."},
    {KEY(blocks), UNIT_COUNT, "256", "4", "1000000000", "Erase blocks in each plane."},
    {KEY(pages), UNIT_COUNT, "128", "2", "16384", "Pages in each block."},
    {KEY(page_size), UNIT_SIZE, "4KiB", "512", "64KiB",
     "Bytes in a page, a power of two. It is the unit of mapping and of buffering.",
     .binary = true},
    {KEY(read_time), UNIT_TIME, "40us", "0", "1s", "To sense a page."},
    {KEY(program_time), UNIT_TIME, "200us", "0", "1s", "To program a page."},
    {KEY(erase_time), UNIT_TIME, "2ms", "0", "1s", "To erase a block."},
    {KEY(bus_rate), UNIT_RATE, "800MB/s", "0", "1000GB/s",
     "Of each channel; 0 makes transfers free. A rate in MT/s is that of an 8-bit bus.",
     .byte_bus = true},
    {KEY(read_energy), UNIT_ENERGY, "1.5uJ", "0", "1J", "To read a page."},
    {KEY(program_energy), UNIT_ENERGY, "4uJ", "0", "1J", "To program a page."},
    {KEY(erase_energy), UNIT_ENERGY, "34uJ", "0", "1J", "To erase a block."},
    {KEY(endurance), UNIT_COUNT, "10000", "1", "1000000000",
     "Erases that a block is good for; then it is retired."},
};

const struct section nand_section = SECTION("nand", struct nand_config, settings);

bool nand_check_config(const struct config *config, struct error *error)
{
    const struct nand_config *nand = config_values(config, &nand_section);
    if (!is_power_of_two(nand->page_size))
        return refuse(error, "nand.page_size: %s is not a power of two, such as 4KiB or 16KiB",
                      spell_integer(nand->page_size, UNIT_SIZE).text);
    if (nand->bus_rate && nand->bus_rate < LEAST_RATE)
        return refuse(error, "nand.bus_rate: it must be at least 100kB/s, or 0 for free transfers");
    /* The ranges of these four keep their product within 35 bits. */
    uint64_t most_blocks = MOST_PAGES / (nand->channels * nand->dies * nand->planes * nand->pages);
    if (nand->blocks <= most_blocks)
        return true;
    error_set(error, ERROR_INPUT,
              "nand.channels x dies x planes x blocks x pages is over the limit of %s pages; ",
              format_count(MOST_PAGES).text);
    if (most_blocks >= 4)
        error_append(error, "set nand.blocks to at most %s, or ",
                     spell_integer(most_blocks, UNIT_COUNT).text);
    error_append(error, "use fewer pages of a larger nand.page_size");
    return false;
}

struct nand_geometry nand_geometry(const struct config *config)
{
    const struct nand_config *nand = config_values(config, &nand_section);
    uint64_t planes = nand->channels * nand->dies * nand->planes;
    return (struct nand_geometry){
        .channels = (uint32_t)nand->channels,
        .dies = (uint32_t)(nand->channels * nand->dies),
        .planes = (uint32_t)planes,
        .blocks = (uint32_t)(planes * nand->blocks),
        .pages = (uint32_t)(planes * nand->blocks * nand->pages),
        .block_pages = (uint32_t)nand->pages,
        .page_size = (uint32_t)nand->page_size,
    };
}
