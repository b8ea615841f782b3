"""Put plain text into a form that pdflatex sets as it was typed, without any package.

The tables of pylatexenc do not serve: they lack a quarter of the Latin and Greek letters, and some
of their commands end a run that has not loaded fontenc.
"""

import re
import unicodedata
from collections.abc import Iterable

_ASCII = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    # After the \\ that ends a row, a bare [ or * would be read as its argument.
    **{sign: f"{{{sign}}}" for sign in "[]*`"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': "''",
}
_PUNCTUATION = {
    "\N{HYPHEN}": "-",
    "\N{NON-BREAKING HYPHEN}": r"\mbox{-}",
    "\N{FIGURE DASH}": "--",
    "\N{EN DASH}": "--",
    "\N{EM DASH}": "---",
    "\N{LEFT SINGLE QUOTATION MARK}": "{`}",
    "\N{RIGHT SINGLE QUOTATION MARK}": "'",
    "\N{MODIFIER LETTER APOSTROPHE}": "'",
    "\N{LEFT DOUBLE QUOTATION MARK}": "{``}",
    "\N{RIGHT DOUBLE QUOTATION MARK}": "''",
    "\N{NO-BREAK SPACE}": "~",
    "\N{THIN SPACE}": r"\,",
    "\N{NARROW NO-BREAK SPACE}": r"\,",
    "\N{SOFT HYPHEN}": r"\-",
    "\N{ZERO WIDTH SPACE}": "",
    "\N{ZERO WIDTH NO-BREAK SPACE}": "",
    "\N{MINUS SIGN}": "$-$",
    "\N{PRIME}": "$'$",
    "\N{DEGREE SIGN}": r"$^\circ$",
    "\N{FRACTION SLASH}": "/",
    "\N{DOUBLE VERTICAL LINE}": r"$\|$",
    "\N{GREEK SMALL LETTER OMICRON}": "$o$",
}


def _commands(pairs: str) -> dict[str, str]:
    """Read a list in which each character stands before the name of its command."""
    return {pair[0]: pair[1:] for pair in pairs.split()}


TEXT_COMMANDS = _commands(
    "ßss æae ÆAE œoe ŒOE øo ØO łl ŁL \N{LATIN SMALL LETTER DOTLESS I}i §S ¶P †dag ‡ddag £pounds "
    "©copyright ®textregistered ™texttrademark €texteuro ¥textyen ¢textcent ‰textperthousand "
    "•textbullet ¡textexclamdown ¿textquestiondown …dots"
)
# The usual fonts lack these, so they are taken from those of the encoding T1.
_COMMANDS_OF_T1 = _commands(
    "ðdh ÐDH þth ÞTH đdj ĐDJ ŋng ŊNG «guillemotleft »guillemotright „quotedblbase "
    "\N{SINGLE LOW-9 QUOTATION MARK}quotesinglbase "
    "\N{SINGLE LEFT-POINTING ANGLE QUOTATION MARK}guilsinglleft "
    "\N{SINGLE RIGHT-POINTING ANGLE QUOTATION MARK}guilsinglright"
)
RELATIONS = _commands(
    "≤le ≥ge ≠ne ≈approx ≡equiv ≃simeq ≅cong ≪ll ≫gg ∝propto ∈in ∉notin ⊂subset ⊆subseteq ⊥perp "
    "→to ←leftarrow ↔leftrightarrow ⇒Rightarrow ⇔Leftrightarrow ↦mapsto \N{TILDE OPERATOR}sim"
)
_OPERATORS = _commands(
    "±pm ∓mp \N{MULTIPLICATION SIGN}times ÷div ⋅cdot ·cdot ∘circ ⊗otimes ⊕oplus ∩cap "
    "\N{UNION}cup \N{ASTERISK OPERATOR}ast ∞infty ∂partial ∇nabla √surd ∑sum ∏prod ∫int ∀forall "
    "∃exists ∅emptyset ¬neg ↑uparrow ↓downarrow ⟨langle ⟩rangle ⌊lfloor ⌋rfloor ⌈lceil ⌉rceil "
    "⋯cdots \N{SCRIPT SMALL L}ell \N{DOWN TACK}top ⋆star"
)
# In the order of Unicode. LaTeX has no command for a letter that looks like a Latin one.
_SMALL_GREEK = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi o pi rho varsigma "
    "sigma tau upsilon varphi chi psi omega"
)
_CAPITAL_GREEK = (
    "A B Gamma Delta E Z H Theta I K Lambda M N Xi O Pi P - Sigma T Upsilon Phi X Psi Omega"
)
_GREEK = {
    chr(code): name
    for first, names in ((0x3B1, _SMALL_GREEK), (0x391, _CAPITAL_GREEK))
    for code, name in enumerate(names.split(), first)
}
MATH_COMMANDS = {
    **RELATIONS,
    **_OPERATORS,
    **{letter: name for letter, name in _GREEK.items() if len(name) > 1},
    **_commands("ϵepsilon ϑvartheta ϕphi ϖvarpi \N{GREEK RHO SYMBOL}varrho"),
}
_LETTERS = {
    **{letter: name for letter, name in _GREEK.items() if name.isupper()},
    **{sign: f"\\{name}{{}}" for sign, name in TEXT_COMMANDS.items()},
    **{sign: rf"\UseTextSymbol{{T1}}{{\{name}}}" for sign, name in _COMMANDS_OF_T1.items()},
    # The braces take away the space around a sign, which the text has if it wants any.
    **{sign: f"${{\\{name}}}$" for sign, name in MATH_COMMANDS.items()},
    **_PUNCTUATION,
    "ħ": r"$\hbar$",
}
# Each accent above a letter: its command in text, and that in a formula, which can be stacked.
ACCENTS_ABOVE = {
    "\N{COMBINING GRAVE ACCENT}": ("`", r"\grave"),
    "\N{COMBINING ACUTE ACCENT}": ("'", r"\acute"),
    "\N{COMBINING CIRCUMFLEX ACCENT}": ("^", r"\hat"),
    "\N{COMBINING TILDE}": ("~", r"\tilde"),
    "\N{COMBINING MACRON}": ("=", r"\bar"),
    "\N{COMBINING BREVE}": ("u", r"\breve"),
    "\N{COMBINING DOT ABOVE}": (".", r"\dot"),
    "\N{COMBINING DIAERESIS}": ('"', r"\ddot"),
    "\N{COMBINING RING ABOVE}": ("r", r"\mathring"),
    "\N{COMBINING DOUBLE ACUTE ACCENT}": ("H", r'\mathaccent"7D'),
    "\N{COMBINING CARON}": ("v", r"\check"),
    # The fonts have no hook, so a raised comma stands for it.
    "\N{COMBINING HOOK ABOVE}": ("", r'\mathaccent"27'),
}
_OTHER_ACCENTS = {
    "\N{COMBINING CEDILLA}": r"\c{%s}",
    "\N{COMBINING DOT BELOW}": r"\d{%s}",
    "\N{COMBINING MACRON BELOW}": r"\b{%s}",
    "\N{COMBINING COMMA BELOW}": r"\textcommabelow{%s}",
    "\N{COMBINING OGONEK}": r"\UseTextAccent{T1}{\k}{%s}",
    "\N{COMBINING HORN}": r"\mbox{%s\kern-.14em'\kern-.08em}",
}
_DOTLESS = {"i": r"\i", "j": r"\j"}
# Unicode's kinds of other forms of simpler characters, each with the LaTeX for those.
_OTHER_FORMS = {
    "<compat>": "%s",
    "<noBreak>": "%s",
    "<super>": r"\textsuperscript{%s}",
    "<sub>": r"\textsubscript{%s}",
    # It is small, so that it does not run into a digit before it.
    "<fraction>": r"$\scriptstyle %s$",
}
# A letter with the accents that follow it, or any other character.
_CHARACTER = re.compile(r"(?s).[\u0300-\u036f]*")
_BLANKS = re.compile(r"[^\S\u00a0\u2009\u202f]+")
_OPENING_QUOTE = re.compile(r'(?<![^ (\[])"(?=\S)')
# A warning names so many characters.
_NAMED = 8


def on_one_line(text: str) -> str:
    """Return the text with one space for each run of blanks and line ends."""
    return _BLANKS.sub(" ", text)


def in_latex(text: str) -> str:
    """Return the text for LaTeX. A character that cannot be set is shown by its code point."""
    text = _OPENING_QUOTE.sub("\N{LEFT DOUBLE QUOTATION MARK}", on_one_line(text))
    pieces = [""]
    for character in _characters(text):
        piece = _typeset(character)
        if piece is None:
            piece = "".join(f"{{[}}U+{ord(part):04X}{{]}}" for part in character)
        # TeX would join two dashes, or two quotes, into another sign.
        if piece[:1] in ("-", "'") and pieces[-1].endswith(piece[0]):
            pieces.append("{}")
        pieces.append(piece)
    return "".join(pieces)


def warning_for(texts: Iterable[str]) -> str | None:
    """Return a sentence that names what cannot be set, or None if everything can."""
    characters = dict.fromkeys(_characters(on_one_line(" ".join(texts))))
    lacking = [character for character in characters if _typeset(character) is None]
    if not lacking:
        return None
    shown = [f"U+{ord(character[0]):04X} ({character!r})" for character in lacking[:_NAMED]]
    if len(lacking) > _NAMED:
        shown.append(f"and {len(lacking) - _NAMED} more")
    return f"Warning: pdflatex cannot set {', '.join(shown)}, so the LaTeX shows the code point."


def _characters(text: str) -> list[str]:
    return _CHARACTER.findall(unicodedata.normalize("NFC", text))


def _typeset(character: str) -> str | None:
    if character.isascii():
        return _ASCII.get(character, character) if character.isprintable() else None
    if character in _LETTERS:
        return _LETTERS[character]
    base, *accents = list(unicodedata.normalize("NFD", character))
    if accents:
        return _with_accents(base, accents)
    # What is left may be another form of simpler characters, as a ligature or an exponent is.
    kind, *codes = unicodedata.decomposition(character).split() or [""]
    if kind not in _OTHER_FORMS:
        return None
    parts = [_typeset(chr(int(code, 16))) for code in codes]
    if None in parts:
        return None
    return _OTHER_FORMS[kind] % "".join(map(str, parts))


def _with_accents(base: str, accents: list[str]) -> str | None:
    letter = _typeset(base)
    if letter is None:
        return None
    above = [accent for accent in accents if accent in ACCENTS_ABOVE]
    others = [accent for accent in accents if accent not in ACCENTS_ABOVE]
    if above:
        letter = _DOTLESS.get(base, letter)
    for accent in above:
        in_text, in_a_formula = ACCENTS_ABOVE[accent]
        is_a_bare_letter = accent == above[0] and "$" not in letter
        if in_text and is_a_bare_letter:
            letter = f"\\{in_text}{{{letter}}}"
        else:
            letter = rf"${in_a_formula}{{\mbox{{{letter}}}}}$"
    for accent in others:
        if accent not in _OTHER_ACCENTS:
            return None
        letter = _OTHER_ACCENTS[accent] % letter
    return letter
