"""The colours of figures and pictures. `assets/theme.css` has those of the page itself."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Theme:
    text: str
    muted: str
    grid: str
    surface: str
    good: str
    bad: str
    estimators: tuple[str, ...]

    def colour(self, index: int) -> str:
        return self.estimators[index % len(self.estimators)]


SMOOTHER_COLOUR = 6
# The first six follow Okabe and Ito's colour-blind-safe palette, adjusted for contrast.
LIGHT = Theme(
    text="#1b2430",
    muted="#566172",
    grid="#e3e7ed",
    surface="#ffffff",
    good="#0a7350",
    bad="#b42318",
    estimators=(
        *("#0072b2", "#d99100", "#c2569a", "#009e73", "#d55e00", "#3aa4de"),
        *("#6f4bb8", "#8a8a1e", "#882255", "#2f8f94", "#8c5a2b", "#6b7684"),
    ),
)
DARK = Theme(
    text="#e8ecf2",
    muted="#a2adbd",
    grid="#2b3442",
    surface="#171d27",
    good="#4cd3a0",
    bad="#ff8a80",
    estimators=(
        *("#4aa8ec", "#f2b63c", "#e58cc0", "#2cc79a", "#f5803e", "#a3d9f7"),
        *("#ab8ff0", "#cfcf5a", "#d9608f", "#66c7cc", "#c9966a", "#9aa5b4"),
    ),
)


def translucent(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity:.3g})"


# It runs before the first paint, so that a dark page never flashes white.
THEME_SCRIPT = """<script>
let theme = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
try { theme = localStorage.getItem("observer-lab-theme") || theme; } catch {}
document.documentElement.dataset.theme = theme;
</script>"""
