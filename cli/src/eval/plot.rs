//! The paper's box plots of signed log q-errors, as SVG.

use anyhow::Result;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::summary::{Trial, quantile};

const INK: RGBColor = RGBColor(30, 70, 120);
const FILL: RGBColor = RGBColor(190, 215, 240);
const ROW: u32 = 26;

/// One box for each estimator: the quartiles, whiskers at the 5th and 95th percentiles, and dots beyond.
pub(super) fn draw(title: &str, estimators: &[(String, Vec<Trial>)]) -> Result<String> {
    let logs = |trials: &[Trial]| {
        let mut logs: Vec<f64> = trials.iter().map(|trial| trial.ratio().log10()).collect();
        logs.sort_by(f64::total_cmp);
        logs
    };
    let rows: Vec<(&str, Vec<f64>)> =
        estimators.iter().filter(|row| !row.1.is_empty()).map(|(name, trials)| (&name[..], logs(trials))).collect();
    let (low, high) = rows
        .iter()
        .flat_map(|row| &row.1)
        .fold((-1.0, 1.0), |(low, high): (f64, f64), &log| (low.min(log), high.max(log)));
    let (mut svg, height) = (String::new(), rows.len().max(1) as f64);

    let area = SVGBackend::with_string(&mut svg, (860, 110 + ROW * rows.len() as u32)).into_drawing_area();
    area.fill(&WHITE)?;
    let mut chart = ChartBuilder::on(&area)
        .caption(title.replace(char::is_control, " "), ("sans-serif", 20))
        .margin(14)
        .x_label_area_size(44)
        .y_label_area_size(150)
        .build_cartesian_2d(low.floor()..high.ceil(), 0.0..height)?;
    chart
        .configure_mesh()
        .disable_y_mesh()
        .disable_y_axis()
        .max_light_lines(0)
        .bold_line_style(RGBColor(225, 225, 225))
        .label_style(("sans-serif", 15))
        .x_desc("log10(estimate / true count): too low on the left, too high on the right")
        .draw()?;
    chart.draw_series([PathElement::new([(0.0, 0.0), (0.0, height)], BLACK)])?;
    for ((name, logs), row) in rows.iter().zip(0..) {
        let (y, [p5, p25, median, p75, p95]) =
            (height - 0.5 - f64::from(row), [0.05, 0.25, 0.5, 0.75, 0.95].map(|share| quantile(logs, share)));
        let (left, middle) = chart.backend_coord(&(low.floor(), y));
        let style = TextStyle::from(("sans-serif", 15)).pos(Pos::new(HPos::Right, VPos::Center));
        area.draw_text(name, &style, (left - 8, middle))?;
        chart.draw_series([PathElement::new([(p5, y), (p95, y)], INK)])?;
        chart.draw_series(
            [FILL.filled(), INK.into()].map(|style| Rectangle::new([(p25, y - 0.3), (p75, y + 0.3)], style)),
        )?;
        chart.draw_series([PathElement::new([(median, y - 0.3), (median, y + 0.3)], INK.stroke_width(2))])?;
        chart.draw_series(
            logs.iter()
                .filter(|log| !(p5..=p95).contains(log))
                .map(|&log| Circle::new((log, y), 1, INK.mix(0.5).filled())),
        )?;
    }
    area.present()?;
    drop((chart, area));
    Ok(svg)
}
