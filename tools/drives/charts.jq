# The comparison as SVG, in the style of nandu's own charts.
include "slc";
include "tables";

def blue: "#3d8fd6";
def orange: "#e8912d";
def at: . * 10 | round / 10;

def theme($paper; $ink; $faint; $rule):
    "text{fill:\($ink)}.faint{fill:\($faint)}.paper{fill:\($paper)}.rule{stroke:\($rule)}";

def svg($height; $title; parts):
    "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"880\" height=\"\($height)\" viewBox=\"0 0 880 \($height)\" role=\"img\" aria-label=\"\($title)\">",
    "<style>",
    "svg{font:12px system-ui,sans-serif}.bold{font-weight:600}.middle{text-anchor:middle}.end{text-anchor:end}",
    theme("#fff"; "#1f2328"; "#59636e"; "#d8dee4"),
    "@media(prefers-color-scheme:dark){\(theme("#0d1117"; "#e6edf3"; "#9da7b3"; "#30363d"))}",
    ".ring{fill:none;stroke-width:1.5}.curve{fill:none;stroke-width:1.8;stroke-linejoin:round}",
    "</style>", "<rect width=\"100%\" height=\"100%\" rx=\"6\" class=\"paper\"/>", parts, "</svg>";

def text($x; $y; $class): "<text x=\"\($x | at)\" y=\"\($y | at)\" class=\"\($class)\">\(@html)</text>";
def rule($x1; $y1; $x2; $y2): "<path d=\"M\($x1 | at) \($y1 | at)L\($x2 | at) \($y2 | at)\" class=\"rule\"/>";
def ring($x; $y; $colour): "<circle cx=\"\($x | at)\" cy=\"\($y)\" r=\"6\" class=\"ring\" stroke=\"\($colour)\"/>";
def dot($x; $y; $colour): "<circle cx=\"\($x | at)\" cy=\"\($y)\" r=\"3\" fill=\"\($colour)\"/>";
def curve($style): "<polyline points=\"\(map(map(at | tostring) | join(",")) | join(" "))\" class=\"curve\" \($style)/>";

def latency_chart:
    def x: 400 + 125 * (. / 5 | log10);
    [map(select(.real.p99_us)) | group_by(.drive)[] | .[0].drive, .[]] as $lines |
    (56 + 19 * ($lines | length)) as $bottom |
    svg($bottom + 12; "Measured and modelled latency";
        ("A ring is the real drive, and a dot the model." | text(12; 24; "faint")),
        ring(410; 20; blue), dot(410; 20; blue), ("Mean latency" | text(422; 24; "")),
        ring(530; 20; orange), dot(530; 20; orange), ("p99" | text(542; 24; "")),
        ([10, "10 µs"], [100, "100 µs"], [1000, "1 ms"], [10000, "10 ms"] | (.[0] | x) as $x |
            rule($x; 56; $x; $bottom), (.[1] | text($x; 50; "faint middle"))),
        ($lines | to_entries[] | (66 + 19 * .key) as $y | .value |
            if type == "string" then text(12; $y + 4; "bold")
            else (row_name | text(24; $y + 4; "")), rule(400; $y; 868; $y),
                ((["p99_us", orange], ["mean_us", blue]) as [$name, $colour] |
                    ring(.real[$name] | x; $y; $colour), dot(.model[$name] | x; $y; $colour))
            end));

def slc_chart:
    def y: 250 - 45 * .;
    svg(300; "The write rate of 980pro as its SLC cache fills";
        ("GB/s" | text(12; 24; "faint")),
        (to_entries[] | (50 + 420 * .key) as $left | def x: $left + 2.5 * .;
            (["From empty", "After a rest"][.key] | text($left; 24; "bold")),
            (range(5) | rule($left; y; 150 | x; y), (y as $y | tostring | text($left - 8; $y + 4; "faint end"))),
            (range(0; 151; 50) | x as $x | tostring | text($x; 268; "faint middle")),
            ("GB written" | text(75 | x; 288; "faint middle")),
            (.value.points | map([(.gb | x), (.gb_s | y)]) | curve("stroke=\"\(blue)\""))),
        (reviewed | [[0, .fast_gb_s], [.cache_gb, .fast_gb_s], [.cache_gb, .slow_gb_s], [150, .slow_gb_s]] |
            map([50 + 2.5 * .[0], (.[1] | y)]) | curve("stroke=\"\(orange)\" stroke-dasharray=\"5 5\"")),
        ([[70, 218], [100, 218]] | curve("stroke=\"\(blue)\"")), ("Model" | text(108; 222; "")),
        ([[70, 235], [100, 235]] | curve("stroke=\"\(orange)\" stroke-dasharray=\"5 5\"")),
        ("Reviewed" | text(108; 239; "")));
