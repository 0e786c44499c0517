//! Small SVG charts, side by side in one picture.

use std::fmt::Write;

const WIDTH: f64 = 420.0;
const HEIGHT: f64 = 340.0;
const MARGIN: f64 = 52.0;
const COLOURS: [&str; 3] = ["#c2410c", "#1d4ed8", "#57534e"];

pub struct Axis {
    pub title: &'static str,
    pub logarithmic: bool,
}

pub struct Series {
    pub name: String,
    /// One point is drawn as a dot, and more as a line.
    pub points: Vec<(f64, f64)>,
}

pub struct Panel {
    pub title: String,
    pub series: Vec<Series>,
}

impl Axis {
    /// Ticks that span `values`.
    fn ticks(&self, values: impl Iterator<Item = f64>) -> Vec<f64> {
        let (least, most) =
            values.fold((f64::MAX, f64::MIN_POSITIVE), |(least, most), value| (least.min(value), most.max(value)));
        if self.logarithmic {
            return (least.log10().floor() as i32..=most.log10().floor() as i32 + 1)
                .map(|power| 10f64.powi(power))
                .collect();
        }
        let unit = 10f64.powf((most / 2.0).log10().floor());
        let step =
            [1.0, 2.0, 5.0].map(|step| step * unit).into_iter().find(|step| most / step <= 6.0).unwrap_or(5.0 * unit);
        (0..=(most / step).ceil() as i32).map(|tick| f64::from(tick) * step).collect()
    }

    /// Where `value` lies between the first tick and the last, from 0 to 1.
    fn place(&self, ticks: &[f64], value: f64) -> f64 {
        let scale = |value: f64| if self.logarithmic { value.log10() } else { value };
        (scale(value) - scale(ticks[0])) / (scale(ticks[ticks.len() - 1]) - scale(ticks[0]))
    }
}

pub fn draw(across: &Axis, up: &Axis, panels: &[Panel]) -> Result<String, std::fmt::Error> {
    let (mut svg, width) = (String::new(), WIDTH * panels.len() as f64);
    writeln!(
        svg,
        r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {HEIGHT}" font-family="sans-serif" font-size="12">"#
    )?;
    writeln!(svg, r#"<rect width="100%" height="100%" fill="white"/>"#)?;
    for (number, panel) in panels.iter().enumerate() {
        let points = || panel.series.iter().flat_map(|series| &series.points);
        let (xs, ys) = (across.ticks(points().map(|point| point.0)), up.ticks(points().map(|point| point.1)));
        let (left, right, top, bottom) =
            (WIDTH * number as f64 + MARGIN + 8.0, WIDTH * (number + 1) as f64 - 20.0, 32.0, HEIGHT - MARGIN);
        let x = |value| left + across.place(&xs, value) * (right - left);
        let y = |value| bottom - up.place(&ys, value) * (bottom - top);
        let label = |x: f64, y: f64, style: &str, text: &str| {
            format!("<text x=\"{x:.0}\" y=\"{y:.0}\" {style}>{text}</text>\n")
        };
        let centred = r#"text-anchor="middle""#;
        svg += &label((left + right) / 2.0, 20.0, r#"text-anchor="middle" font-weight="bold""#, &panel.title);
        svg += &label((left + right) / 2.0, HEIGHT - 14.0, centred, across.title);
        svg += &label(-(top + bottom) / 2.0, left - 46.0, r#"text-anchor="middle" transform="rotate(-90)""#, up.title);
        for &tick in &xs {
            writeln!(svg, r##"<path d="M{:.0} {top}V{bottom}" stroke="#e7e5e4"/>"##, x(tick))?;
            svg += &label(x(tick), bottom + 16.0, centred, &format!("{}", tick as f32));
        }
        for &tick in &ys {
            writeln!(svg, r##"<path d="M{left} {:.0}H{right}" stroke="#e7e5e4"/>"##, y(tick))?;
            svg += &label(left - 4.0, y(tick) + 4.0, r#"text-anchor="end""#, &format!("{}", tick as f32));
        }
        let mut labelled: Vec<(f64, f64)> = Vec::new();
        for (rank, series) in panel.series.iter().enumerate() {
            let (colour, mut at);
            if let [point] = series.points[..] {
                (colour, at) = (COLOURS[if rank == 0 { 0 } else { 2 }], (x(point.0) + 7.0, y(point.1) + 4.0));
                writeln!(svg, r#"<circle cx="{:.0}" cy="{:.0}" r="4" fill="{colour}"/>"#, x(point.0), y(point.1))?;
            } else {
                (colour, at) = (COLOURS[rank % COLOURS.len()], (left + 130.0, bottom - 40.0));
                let path: Vec<String> =
                    series.points.iter().map(|point| format!("{:.0},{:.0}", x(point.0), y(point.1))).collect();
                writeln!(
                    svg,
                    r#"<polyline points="{}" fill="none" stroke="{colour}" stroke-width="2"/>"#,
                    path.join(" ")
                )?;
            }
            while labelled.iter().any(|other| (other.0 - at.0).abs() < 70.0 && (other.1 - at.1).abs() < 13.0) {
                at.1 += 1.0;
            }
            labelled.push(at);
            svg += &label(at.0, at.1, &format!(r#"fill="{colour}""#), &series.name);
        }
    }
    Ok(svg + "</svg>\n")
}
