//! Small SVG charts for the report.

use std::fmt::Write;

const WIDTH: f64 = 720.0;
const HEIGHT: f64 = 240.0;
const LEFT: f64 = 64.0;
const RIGHT: f64 = WIDTH - 20.0;
const TOP: f64 = 30.0;
const BOTTOM: f64 = HEIGHT - 40.0;
/// More points than this are thinned, and get no dots.
const MAX_POINTS: usize = 400;

pub(super) struct Series {
    pub name: &'static str,
    pub points: Vec<(f64, f64)>,
}

/// Maps values to a stretch of the picture.
struct Axis {
    low: f64,
    high: f64,
    step: f64,
}

impl Axis {
    /// Covers the values with about five round steps of at least `finest`.
    fn covering(values: impl Iterator<Item = f64> + Clone, finest: f64) -> Self {
        let (low, high) =
            (values.clone().fold(f64::MAX, f64::min), values.fold(f64::MIN, f64::max));
        let rough = ((high - low) / 5.0).max(finest);
        let unit = 10f64.powf(rough.log10().floor());
        let step = unit
            * [1.0, 2.0, 5.0].into_iter().find(|factor| factor * unit >= rough).unwrap_or(10.0);
        let low = (low / step).floor() * step;
        Self { low, high: ((high / step).ceil() * step).max(low + step), step }
    }

    fn ticks(&self) -> impl Iterator<Item = f64> {
        (0..=((self.high - self.low) / self.step).round() as u32)
            .map(|index| self.low + f64::from(index) * self.step)
    }

    fn place(&self, value: f64, from: f64, to: f64) -> f64 {
        from + (to - from) * (value - self.low) / (self.high - self.low)
    }

    fn label(&self, value: f64) -> String {
        format!("{value:.*}", (-self.step.log10().floor()).max(0.0) as usize)
    }
}

pub(super) struct Chart {
    pub title: &'static str,
    pub x_label: &'static str,
    /// The finest step on the x axis.
    pub x_step: f64,
    pub logarithmic: bool,
    pub series: [Series; 2],
}

impl Chart {
    /// There must be a point in some series.
    pub fn svg(&self) -> String {
        let height = |value: f64| if self.logarithmic { value.log10() } else { value };
        let all = || self.series.iter().flat_map(|series| &series.points);
        let across = Axis::covering(all().map(|point| point.0), self.x_step);
        let up = Axis::covering(all().map(|point| height(point.1)), 1.0);
        let mut svg = format!(
            r#"<svg viewBox="0 0 {WIDTH} {HEIGHT}" role="img" aria-label="{}">"#,
            self.title
        );
        let mut add =
            |element: std::fmt::Arguments| svg.write_fmt(element).expect("a string takes any text");
        for tick in up.ticks() {
            let y = up.place(tick, BOTTOM, TOP);
            let label = if self.logarithmic {
                crate::human::count(10f64.powf(tick))
            } else {
                up.label(tick)
            };
            add(format_args!(r#"<path class="grid" d="M{LEFT} {y:.1}H{RIGHT}"/>"#));
            add(format_args!(
                r#"<text x="{}" y="{:.1}" text-anchor="end">{label}</text>"#,
                LEFT - 8.0,
                y + 4.0
            ));
        }
        for tick in across.ticks() {
            let x = across.place(tick, LEFT, RIGHT);
            add(format_args!(
                r#"<text x="{x:.1}" y="{}" text-anchor="middle">{}</text>"#,
                BOTTOM + 18.0,
                across.label(tick)
            ));
        }
        add(format_args!(
            r#"<text x="{}" y="{}" text-anchor="middle">{}</text>"#,
            LEFT.midpoint(RIGHT),
            HEIGHT - 4.0,
            self.x_label
        ));
        for (index, Series { name, points }) in self.series.iter().enumerate() {
            let x = LEFT + 180.0 * index as f64;
            add(format_args!(
                r#"<g class="series{index}"><path d="M{x} 10h20"/><text x="{}" y="14">{name}</text>"#,
                x + 26.0
            ));
            // Each run of points is stood for by its highest, so that no peak is lost.
            let runs = points.chunks(points.len().div_ceil(MAX_POINTS).max(1));
            let places: Vec<_> = runs
                .filter_map(|run| run.iter().max_by(|a, b| a.1.total_cmp(&b.1)))
                .map(|&(x, y)| (across.place(x, LEFT, RIGHT), up.place(height(y), BOTTOM, TOP)))
                .collect();
            add(format_args!(r#"<polyline points=""#));
            places.iter().for_each(|(x, y)| add(format_args!("{x:.1},{y:.1} ")));
            add(format_args!(r#""/>"#));
            if self.logarithmic && places.len() <= MAX_POINTS / 4 {
                places.iter().for_each(|(x, y)| {
                    add(format_args!(r#"<circle cx="{x:.1}" cy="{y:.1}" r="2.5"/>"#))
                });
            }
            add(format_args!("</g>"));
        }
        svg + "</svg>"
    }
}
