using System.Collections.Frozen;
using System.Text;
using System.Text.RegularExpressions;

namespace Casp.Verifiers.Mathematics;

/// <summary>Reduces the many spellings of LaTeX, Unicode and plain notation to one each, and drops layout.</summary>
internal static partial class Notation
{
    /// <summary>The longest answer that is read. The longest gold of the benchmarks has about 300 characters.</summary>
    public const int MaxLength = 4000;

    private const string Superscripts = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺ⁿ";
    private const string Subscripts = "₀₁₂₃₄₅₆₇₈₉";

    // Each entry is the spelling that is kept (none for layout), a colon, and the spellings that it replaces.
    private static readonly FrozenDictionary<string, string> Spellings = new[]
    {
        @": \left \right \big \Big \bigg \Bigg \bigl \bigr \Bigl \Bigr \biggl \biggr \middle \! $ \( \) \[ \] `",
        @": \displaystyle \textstyle \limits \mathbf \boldsymbol \bm \mathit \mathcal \bf \rm",
        @": \boxed \fbox \underline \vec \mathsf \large \Large \left. \right.",
        @" : \, \; \: \> \quad \qquad ~ \thinspace \enspace \space",
        @"\frac: \dfrac \tfrac \cfrac \nicefrac \sfrac", @"\binom: \dbinom \tbinom",
        @"\text: \textbf \textit \textrm \textnormal \textsf \texttt \mbox \hbox \mathrm \operatorname \emph",
        @"*: \cdot \times \ast \cdotp × · ⋅ ∙ ∗", @"/: \div ÷ ⁄ ∕", "-: − – — ‐ ‑", "^: **", @"%: \%",
        @"≤: \le \leq \leqslant \leqq <= ⩽", @"≥: \ge \geq \geqslant \geqq >= ⩾", @"≠: \ne \neq", @"<: \lt",
        @">: \gt", @"≈: \approx \simeq \sim \approxeq", "=: == &=", @"∈: \in", @":: \colon", @"±: \pm +/-", @"∓: \mp",
        @"∪: \cup \bigcup", @"∖: \setminus \backslash", @"∞: \infty", @"√: \sqrt", "√[3]: ∛", "√[4]: ∜",
        @"°: \degree \circ \textdegree º", "°C: ℃", "°F: ℉", @"¤: \$ \textdollar € £ ¥ ₹ \euro \pounds",
        @"|: \vert \lvert \rvert \mid", @"(: \langle ⟨", @"): \rangle ⟩", @"\{: \lbrace", @"\}: \rbrace",
        @"[: \lbrack", @"]: \rbrack", @"⌊: \lfloor", @"⌋: \rfloor", @"⌈: \lceil", @"⌉: \rceil",
        @"\{\}: \emptyset \varnothing ∅", @"': \prime ′", @"…: \dots \ldots \cdots ...", @"∠: \angle", @"l: \ell",
        @" or : \lor \vee", @" and : \land \wedge", @" angstrom: \AA Å", " cents: ¢", ",: 、", ".: 。", @"α: \alpha",
        @"β: \beta", @"γ: \gamma", @"δ: \delta", @"ε: \epsilon \varepsilon ϵ", @"ζ: \zeta", @"η: \eta",
        @"θ: \theta \vartheta", @"κ: \kappa", @"λ: \lambda", @"μ: \mu µ", @"ν: \nu", @"ξ: \xi", @"π: \pi",
        @"ρ: \rho \varrho", @"σ: \sigma", @"τ: \tau", @"φ: \phi \varphi ϕ", @"χ: \chi", @"ψ: \psi", @"ω: \omega",
        @"Γ: \Gamma", @"Δ: \Delta", @"Θ: \Theta", @"Λ: \Lambda", @"Σ: \Sigma", @"Φ: \Phi", @"Ψ: \Psi", @"Ω: \Omega",
        @"ħ: \hbar", @"\frac{1}{2}: ½", @"\frac{1}{3}: ⅓", @"\frac{2}{3}: ⅔", @"\frac{1}{4}: ¼", @"\frac{3}{4}: ¾",
    }
        .Select(entry => entry.Split(": ", 2))
        .SelectMany(entry => entry[1].Split(' ').Select(spelling => KeyValuePair.Create(spelling, entry[0])))
        .Append(KeyValuePair.Create(@"\ ", " "))
        .ToFrozenDictionary();

    public static string Clean(string text)
    {
        if (text.All(char.IsAsciiDigit))
        {
            return text;
        }

        text = DigitGroupSeparator().Replace(Emphasis().Replace(text, "$1"), "");
        text = Scripts().Replace(text, match => Script(match.Value));
        text = Spelling().Replace(text, Respell);
        text = Decoration().Replace(text, match => match.Groups["keep"].Value);
        text = TimeOfDay().Replace(ShortFraction().Replace(text, @"\frac{$1}"), "$1$2");
        text = SplitUnit().Replace(Times().Replace(text, "*"), @"\text{$1$2$3$4}");
        text = Domain().Replace(Reals().Replace(text.Trim(), "ℝ"), "").TrimEnd();
        text = NoSolution().IsMatch(text) ? @"\{\}" : text;
        return text.EndsWith('.') ? text[..^1].TrimEnd() : text;
    }

    /// <summary>Clean text as it reads, with no font commands or braces.</summary>
    public static string Flatten(string clean) =>
        Spaces().Replace(Markup().Replace(clean, ""), " ").Trim().TrimEnd('.');

    /// <summary>Clean text without its spaces, save those that keep two numbers apart.</summary>
    public static string Squeeze(string clean) => IdleSpace().Replace(clean, "");

    private static string Respell(Match match)
    {
        string text = match.Value;
        if (Spellings.TryGetValue(text, out string? spelling))
        {
            return spelling;
        }

        // Full-width forms become ASCII. The space keeps a command from running into what a dropped one preceded.
        return text[0] is >= '！' and <= '～' ? ((char)(text[0] - '！' + '!')).ToString()
            : text.Length > 2 && text[0] == '\\' ? text + " "
            : text;
    }

    private static string Script(string run)
    {
        bool raised = Superscripts.Contains(run[0], StringComparison.Ordinal);
        var result = new StringBuilder(raised ? "^{" : "_{");
        foreach (char c in run)
        {
            result.Append("0123456789-+n"[(raised ? Superscripts : Subscripts).IndexOf(c, StringComparison.Ordinal)]);
        }

        return result.Append('}').ToString();
    }

    [GeneratedRegex(@"\\(?:left|right)\.|\\[a-zA-Z]+|\\.|<=|>=|==|&=|\*\*|\+/-|\.\.\.|[$~`\u0080-\uffff]")]
    private static partial Regex Spelling();

    [GeneratedRegex($"[{Superscripts}]+|[{Subscripts}]+")]
    private static partial Regex Scripts();

    [GeneratedRegex(@"^\s*\*{1,3}([^*]+)\*{1,3}\.?\s*$")]
    private static partial Regex Emphasis();

    [GeneratedRegex(@"(?<=[0-9])(?:,\\! ?|\{,\}|\\[, ] ?|[\u2009\u202f])(?=[0-9]{3}(?![0-9]))")]
    private static partial Regex DigitGroupSeparator();

    [GeneratedRegex(
        @"(?:\{\})?\^\s*(?:(?<keep>[°'])|\{\s*(?<keep>°|'+)\s*\})|\b(?:np|numpy|math|sympy)\.(?=[a-z])"
        + @"|\\(?:text)?color *\{[a-z]+\}|\\text *\{ *\. *\}$|^\\text *\{(?:The (?:final )?answer is|Answer):? *\}"
        + @"|(?<=[0-9])\^\{(?:\\text *\{(?:st|nd|rd|th)\}|th)\}")]
    private static partial Regex Decoration();

    [GeneratedRegex(@"\\frac\s*([0-9a-zA-Z])")]
    private static partial Regex ShortFraction();

    [GeneratedRegex(@"\\text\s*|(?<!\\)[{}]")]
    private static partial Regex Markup();

    [GeneratedRegex(@"\b([apAP])\.([mM])\b")]
    private static partial Regex TimeOfDay();

    [GeneratedRegex(@"(?<=[0-9]) ?x ?(?=10\^)")]
    private static partial Regex Times();

    [GeneratedRegex(@"(?:(°) *(?=(?:\\text *\{ *)?[CF]\b)|(μ) *(?=\\text *\{ *m\b))(?:\\text *\{ *(\w) *\}|(\w)$)")]
    private static partial Regex SplitUnit();

    [GeneratedRegex(@"\\mathbb *\{R\}|^(?:\\text *\{)?[Aa]ll real numbers\}?$")]
    private static partial Regex Reals();

    [GeneratedRegex(@"^(?:\\text *\{)?[Nn]o (?:real )?solutions?\}?\.?$")]
    private static partial Regex NoSolution();

    // What follows an answer without narrowing it: "for all x ∈ ℝ", ", k ∈ ℤ".
    [GeneratedRegex(
        @",? {0,4}(?:\\forall|(?:\\text *\{ *)?for all *\}?) *[a-z](?: *∈ *(?:ℝ|\\mathbb *\{[A-Z]\}))?\.?$"
        + @"|, *[a-z] *∈ *\\mathbb *\{Z\}\.?$")]
    private static partial Regex Domain();

    [GeneratedRegex(@"\s+")]
    private static partial Regex Spaces();

    [GeneratedRegex(@"(?<![0-9]|[0-9],)\s+|\s+(?![0-9])")]
    private static partial Regex IdleSpace();
}
