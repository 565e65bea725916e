"""The light and dark themes, in the colour-blind-safe colours of Okabe and Ito.

No state is shown by colour alone.
"""

from dataclasses import dataclass

from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication


@dataclass(frozen=True)
class Theme:
    window: str
    panel: str
    text: str
    soft: str
    rule: str
    accent: str
    curves: tuple[str, ...]
    good: str = "#00795a"
    warning: str = "#e69f00"
    fault: str = "#c43c00"


THEMES = {
    "light": Theme(
        "#eef1f4",
        "#ffffff",
        "#17232e",
        "#55636f",
        "#c5ced6",
        "#0068a3",
        ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#b07a00", "#56b4e9", "#17232e", "#7b8794"),
    ),
    "dark": Theme(
        "#151b21",
        "#1f272f",
        "#e8edf2",
        "#a3b0bc",
        "#3d4955",
        "#1878b5",
        ("#56b4e9", "#e69f00", "#1fc596", "#cc79a7", "#f0e442", "#ef7a2f", "#e8edf2", "#8f9ba7"),
    ),
}
SIGNS = {"ok": "✓", "warning": "!", "fault": "✕"}


def colours(theme: Theme, level: str) -> tuple[str, str]:
    """Return the background and text colours of a green, amber or red row."""
    return {"ok": (theme.good, "#ffffff"), "warning": (theme.warning, "#000000")}.get(
        level, (theme.fault, "#ffffff")
    )


def apply_theme(theme: Theme) -> str:
    """Set the application's palette, and return the style sheet for its window."""
    palette, role = QPalette(), QPalette.ColorRole
    for colour, roles in {
        theme.window: (role.Window, role.AlternateBase),
        theme.panel: (role.Base, role.Button, role.ToolTipBase),
        theme.text: (role.WindowText, role.Text, role.ButtonText, role.ToolTipText),
        theme.soft: (role.PlaceholderText,),
        theme.accent: (role.Highlight,),
        "#ffffff": (role.HighlightedText,),
    }.items():
        for each in roles:
            palette.setColor(each, QColor(colour))
    if QApplication.style().name() != "fusion":  # a new style restyles every open window, slowly
        QApplication.setStyle("Fusion")
    QApplication.setPalette(palette)
    levels = "".join(
        '*[level="{}"] {{ background: {}; color: {}; }}'.format(level, *colours(theme, level))
        for level in SIGNS
    )
    return f"""
    QWidget {{ font-size: 14px; }}
    QPushButton {{ min-height: 34px; padding: 0 14px; border: 1px solid {theme.rule};
        border-radius: 6px; background: {theme.panel}; color: {theme.text}; }}
    QPushButton:focus {{ border-color: {theme.accent}; }}
    QPushButton:pressed {{ background: {theme.rule}; }}
    QPushButton:checked, QPushButton[primary="true"] {{ background: {theme.accent}; color: white; }}
    QPushButton:disabled {{ background: {theme.window}; color: {theme.rule}; }}
    QPushButton[role="large"] {{ min-height: 64px; font-size: 19px; font-weight: 600; }}
    QPushButton[role="page"] {{ min-height: 30px; max-height: 48px; font-size: 16px;
        padding: 0 8px; }}
    QLineEdit, QComboBox {{ min-height: 30px; }}
    QLineEdit {{ border: 1px solid {theme.rule}; border-radius: 4px; padding: 0 4px;
        background: {theme.panel}; color: {theme.text}; placeholder-text-color: {theme.soft}; }}
    QLineEdit:focus {{ border: 2px solid {theme.accent}; min-height: 28px; }}
    QLineEdit[marked="fault"] {{ border: 3px solid {theme.fault}; min-height: 26px; }}
    QLineEdit[marked="warning"] {{ border: 3px dashed {theme.warning}; min-height: 26px; }}
    QComboBox QLineEdit, QTableView QLineEdit {{ border: none; min-height: 0; }}
    QComboBox[marked="fault"] {{ border: 3px solid {theme.fault}; min-height: 26px; }}
    QProgressBar {{ max-height: 10px; border: none; background: {theme.rule}; }}
    QProgressBar::chunk {{ background: {theme.accent}; }}
    QSlider {{ min-height: 50px; }}
    QHeaderView::section {{ padding: 0 8px; }}
    QHeaderView::section {{ background: {theme.window}; border: none; min-height: 28px; }}
    QTabBar::tab {{ min-height: 34px; min-width: 130px; }}
    QLabel[role="title"] {{ font-size: 19px; font-weight: 600; }}
    QLabel[role="value"] {{ font-size: 27px; font-weight: 600; }}
    QLabel[role="soft"] {{ color: {theme.soft}; font-size: 13px; }}
    QLabel[role="advice"] {{ font-size: 20px; font-weight: 700; padding: 8px; border-radius: 6px; }}
    QLabel[role="summary"] {{ font-size: 16px; font-weight: 700; padding: 0 8px; border-radius: 6px;
        min-height: 44px; max-height: 44px; }}
    QLabel[role="alarm"] {{ font-size: 20px; font-weight: 700; }}
    QLabel[role="row"] {{ padding: 4px 8px; border-radius: 4px; font-size: 13px; }}
    QFrame[role="card"] {{ background: {theme.panel}; border-radius: 8px; }}
    QLabel[level="busy"] {{ background: {theme.accent}; color: white; }}
    QFrame[role="bar"] {{ border-radius: 6px; }}
    {levels}
    """
