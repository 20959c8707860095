#include "cli/common/summary.h"

#include <inttypes.h>

#include "host_if/nvme/vendor.h"

/* These read `counters`, so that a line of the summary looks like the line it prints. */
#define VALUE(name) snapshot_integer(counters, name)
#define COUNT(name) format_count(VALUE(name)).text
#define COUNTED(name, noun) format_counted(VALUE(name), noun).text
#define SIZE(name) format_size(VALUE(name)).text
#define TIME(name) format_time(VALUE(name)).text
#define ENERGY(name) format_energy(snapshot_real(counters, name)).text
#define LABEL "%-9s"

static void print_host(FILE *out, const struct snapshot *counters)
{
    fprintf(out, LABEL "%s (%s), %s (%s) in %s\n", "Host", COUNTED("host.reads", "read"),
            SIZE("host.read_bytes"), COUNTED("host.writes", "write"), SIZE("host.write_bytes"),
            TIME("time.elapsed_ns"));
    if (VALUE("host.trims") || VALUE("host.flushes") || VALUE("host.write_zeroes"))
        fprintf(out, LABEL "%s, %s, %s write-zeroes\n", "", COUNTED("host.flushes", "flush"),
                COUNTED("host.trims", "trim"), COUNT("host.write_zeroes"));
    if (VALUE("host.errors"))
        fprintf(out, LABEL "%s failed\n", "", COUNTED("host.errors", "command"));
}

static void print_buffer(FILE *out, const struct snapshot *counters)
{
    uint64_t accesses = VALUE("buffer.hits") + VALUE("buffer.misses");
    fprintf(out, LABEL "%.2f%% hits: %s in DRAM, %s in NVRAM; %s\n", "Buffer",
            100.0 * (double)VALUE("buffer.hits") / (double)max_u64(accesses, 1),
            COUNT("buffer.dram_hits"), COUNT("buffer.nvram_hits"),
            COUNTED("buffer.misses", "miss"));
    fprintf(out, LABEL "%s, %s padded, %s\n", "", COUNTED("buffer.writebacks", "write-back"),
            COUNT("buffer.padded"), COUNTED("buffer.migrations", "migration"));
    if (snapshot_find(counters, "wap-lru.state"))
        fprintf(out, LABEL "%s after %s; W_eval %.1f, t_state %.1f\n", "2OS",
                VALUE("wap-lru.state") ? "write-intensive" : "balanced",
                COUNTED("wap-lru.switches", "switch"), snapshot_real(counters, "wap-lru.w_eval"),
                snapshot_real(counters, "wap-lru.t_state"));
}

static void print_flash(FILE *out, const struct snapshot *counters)
{
    fprintf(out, LABEL "%s, %s copied; write amplification %.3f\n", "GC",
            COUNTED("ftl.gc_runs", "run"), COUNTED("ftl.gc_copies", "page"),
            snapshot_real(counters, "ftl.waf"));
    if (VALUE("ftl.switch_merges") || VALUE("ftl.partial_merges") || VALUE("ftl.full_merges"))
        fprintf(out, LABEL "merges: %s switch, %s partial, %s full\n", "",
                COUNT("ftl.switch_merges"), COUNT("ftl.partial_merges"), COUNT("ftl.full_merges"));
    if (VALUE("ftl.wear_copies") || VALUE("ftl.meta_programs"))
        fprintf(out, LABEL "%s moved for wear, %s written for the FTL's records\n", "",
                COUNTED("ftl.wear_copies", "page"), COUNT("ftl.meta_programs"));
    fprintf(out, LABEL "%s, %s, %s (%s to %s a block)\n", "NAND", COUNTED("nand.reads", "read"),
            COUNTED("nand.programs", "program"), COUNTED("nand.erases", "erase"),
            COUNT("nand.erase_min"), COUNT("nand.erase_max"));
    if (VALUE("ftl.worn_blocks"))
        fprintf(out, LABEL "%s worn out%s\n", "", COUNTED("ftl.worn_blocks", "block"),
                VALUE("ftl.read_only") ? "; the drive is read-only" : "");
}

static struct short_text latency(const struct snapshot *counters, const char *group,
                                 const char *statistic)
{
    char name[READING_NAME_SIZE];
    (void)snprintf(name, sizeof name, "%s.%s_ns", group, statistic);
    return format_time(VALUE(name));
}

static void print_latency(FILE *out, const struct snapshot *counters, const char *label,
                          const char *group)
{
    fprintf(out, LABEL "mean %s, p50 %s, p99 %s, p99.9 %s, max %s\n", label,
            latency(counters, group, "mean").text, latency(counters, group, "p50").text,
            latency(counters, group, "p99").text, latency(counters, group, "p999").text,
            latency(counters, group, "max").text);
}

void summary_print(FILE *out, const struct snapshot *counters)
{
    print_host(out, counters);
    print_buffer(out, counters);
    print_flash(out, counters);
    fprintf(out, LABEL "%s: NAND %s, DRAM %s, NVRAM %s, static %s\n", "Energy",
            ENERGY("energy.total_j"), ENERGY("energy.nand_j"), ENERGY("energy.dram_j"),
            ENERGY("energy.nvram_j"), ENERGY("energy.static_j"));
    if (VALUE("read_latency.max_ns"))
        print_latency(out, counters, "Reads", "read_latency");
    if (VALUE("write_latency.max_ns"))
        print_latency(out, counters, "Writes", "write_latency");
    if (snapshot_find(counters, "lateness.max_ns"))
        print_latency(out, counters, "Lateness", "lateness");
    if (vendor_slowdown(counters) > 1)
        fprintf(out, LABEL "%g: by the wall's clock, every time here is that many times longer\n",
                "Slowdown", vendor_slowdown(counters));
}

void summary_print_all(FILE *out, const struct snapshot *counters)
{
    for (size_t i = 0; i < counters->count; i++) {
        const struct reading *reading = &counters->readings[i];
        if (reading->kind == COUNTER_REAL)
            fprintf(out, "%-32s %.9g\n", reading->name, reading->real);
        else
            fprintf(out, "%-32s %" PRIu64 "\n", reading->name, reading->integer);
    }
}
