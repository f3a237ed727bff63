//! Draws the times as bars on a logarithmic axis.

use std::error::Error;
use std::path::Path;

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

pub fn draw(path: &Path, times: &[(&str, f64)]) -> Result<(), Box<dyn Error>> {
    let mut times = times.to_vec();
    times.sort_by(|a, b| b.1.total_cmp(&a.1));
    let canvas = SVGBackend::new(path, (820, 70 + 30 * times.len() as u32)).into_drawing_area();
    canvas.fill(&WHITE)?;
    let mut chart = ChartBuilder::on(&canvas)
        .margin(14)
        .margin_left(280)
        .margin_right(30)
        .x_label_area_size(42)
        .build_cartesian_2d((1.0..10_000.0).log_scale(), 0.0..times.len() as f64)?;
    chart
        .configure_mesh()
        .disable_y_mesh()
        .light_line_style(WHITE)
        .x_label_formatter(&|value| format!("{value:.0}"))
        .label_style(("sans-serif", 15))
        .x_desc("nanoseconds a decision (logarithmic)")
        .draw()?;

    let text = |side| TextStyle::from(("sans-serif", 16)).pos(Pos::new(side, VPos::Center));
    for (row, &(name, time)) in times.iter().enumerate() {
        let middle = row as f64 + 0.5;
        let colour = if name.starts_with("assize") {
            RGBColor(36, 99, 180)
        } else {
            RGBColor(150, 156, 165)
        };
        chart.draw_series([Rectangle::new(
            [(1.0, middle - 0.33), (time, middle + 0.33)],
            colour.filled(),
        )])?;
        let ((left, y), (right, _)) = (
            chart.backend_coord(&(1.0, middle)),
            chart.backend_coord(&(time, middle)),
        );
        canvas.draw_text(name, &text(HPos::Right), (left - 8, y))?;
        canvas.draw_text(
            &format!("{time:.*}", usize::from(time < 100.0)),
            &text(HPos::Left),
            (right + 6, y),
        )?;
    }
    Ok(canvas.present()?)
}
