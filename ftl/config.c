#include "ftl/config.h"

#include "ftl/registry.h"
#include "ftl/trim.h"

enum { USUAL_LOG_BLOCKS = 64 };

#define KEY(field) SETTING(struct ftl_config, field)
static const struct setting settings[] = {
    {KEY(mapping), .fallback = "page", .choices = ftl_mapping_name,
     .help = "How logical pages are found in flash."},
    {KEY(gc), .fallback = "greedy", .choices = ftl_gc_name,
     .help = "How `page` and `dftl` choose a victim. The other mappings have no choice."},
    {KEY(spare), UNIT_SHARE, "12.5%", "0%", "99.99%",
     "The share of the flash that the host does not see."},
    {KEY(log_blocks), UNIT_COUNT, "auto", "1", "65536",
     "Log blocks of `bast` and `fast`, or open replacement blocks of `block`. Auto is 64, or "
     "half of the spare blocks if that is less.",
     .automatic = true},
    {KEY(map_cache), UNIT_SIZE, "1MiB", "8", "8GiB",
     "The part of the map that `dftl` keeps in RAM, at 8 bytes an entry."},
    {KEY(wear_spread), UNIT_COUNT, "64", "0", "1000000",
     "The most by which erase counts may differ: 4 or more, or 0 for no static wear levelling."},
    {KEY(background_gc), .fallback = "on", .choices = choices_off_on, .per_run = true,
     .help = "Whether `page`, `dftl` and `block` collect garbage while the host is idle."},
    {KEY(background_blocks), UNIT_COUNT, "2", "1", "1000000",
     "Erased blocks for each plane that background GC keeps ready.", .per_run = true},
    {KEY(background_delay), UNIT_TIME, "5ms", "0", "3600s",
     "How long the drive must be idle before background GC starts.", .per_run = true},
};

const struct section ftl_section = SECTION("ftl", struct ftl_config, settings);

static struct ftl_layout layout_with(const struct config *config, uint32_t host_blocks)
{
    const struct ftl_config *ftl = config_values(config, &ftl_section);
    const struct mapping *mapping = mapping_at(ftl->mapping);
    struct ftl_layout layout = {.geometry = nand_geometry(config)};
    layout.host_pages = host_blocks * layout.geometry.block_pages;
    layout.all_pages = layout.data_pages =
        layout.host_pages +
        (uint32_t)divide_up(layout.host_pages, trim_record_span(layout.geometry.page_size));
    if (mapping->least_log_blocks && ftl->log_blocks != SETTING_AUTO)
        layout.log_blocks = (uint32_t)ftl->log_blocks;
    else if (mapping->least_log_blocks)
        layout.log_blocks =
            max_u32(mapping->least_log_blocks,
                    min_u32(USUAL_LOG_BLOCKS, (layout.geometry.blocks - host_blocks) / 2));
    mapping->plan(&layout);
    return layout;
}

static uint32_t host_blocks_at(const struct config *config, uint64_t spare)
{
    return (uint32_t)share_of(nand_geometry(config).blocks, WHOLE_SHARE - spare);
}

struct ftl_layout ftl_layout(const struct config *config)
{
    const struct ftl_config *ftl = config_values(config, &ftl_section);
    return layout_with(config, host_blocks_at(config, ftl->spare));
}

static bool fits(const struct ftl_layout *layout)
{
    return layout->host_pages > 0 && layout->blocks_needed <= layout->geometry.blocks;
}

/* In steps of 0.01%; 0 if no share works. */
static uint64_t least_spare(const struct config *config)
{
    const uint64_t step = WHOLE_SHARE / 10000;
    for (uint64_t spare = step; spare < WHOLE_SHARE; spare += step) {
        struct ftl_layout layout = layout_with(config, host_blocks_at(config, spare));
        if (fits(&layout))
            return spare;
    }
    return 0;
}

static bool refuse_spare(const struct config *config, const struct ftl_layout *layout,
                         struct error *error)
{
    const struct ftl_config *ftl = config_values(config, &ftl_section);
    const struct mapping *mapping = mapping_at(ftl->mapping);
    uint32_t host_blocks = layout->host_pages / layout->geometry.block_pages;
    error_set(error, ERROR_INPUT, "ftl.spare: %s of %s leaves ",
              spell_integer(ftl->spare, UNIT_SHARE).text,
              format_counted(layout->geometry.blocks, "block").text);
    if (host_blocks == 0)
        error_append(error, "none for the host; ");
    else
        error_append(error, "%s spare, but `%s` mapping needs %s to collect garbage; ",
                     format_count(layout->geometry.blocks - host_blocks).text, mapping->name,
                     format_count(layout->blocks_needed - host_blocks).text);
    uint64_t least = least_spare(config);
    if (least)
        error_append(error, "set ftl.spare=%s, or ", spell_integer(least, UNIT_SHARE).text);
    if (host_blocks && layout->log_blocks > mapping->least_log_blocks)
        error_append(error, "lower ftl.log_blocks, or ");
    error_append(error, "raise nand.blocks");
    return false;
}

bool ftl_check_config(const struct config *config, struct error *error)
{
    const struct ftl_config *ftl = config_values(config, &ftl_section);
    const struct mapping *mapping = mapping_at(ftl->mapping);
    if (ftl->wear_spread > 0 && ftl->wear_spread < 4)
        return refuse(error, "ftl.wear_spread: levelling has to erase blocks itself, so it needs "
                             "4 or more; 0 turns it off");
    if (ftl->log_blocks < mapping->least_log_blocks)
        return refuse(error, "ftl.log_blocks: `%s` needs at least %u", mapping->name,
                      mapping->least_log_blocks);
    struct ftl_layout layout = ftl_layout(config);
    return fits(&layout) || refuse_spare(config, &layout, error);
}
