namespace Casp.Core.Tests.Verifiers.Mathematics;

public class EquivalenceTests
{
    public static TheoryData<string, string> Equal { get; } = Grading.Table("""
        025 ¦ 25 ¦ 25.0 ¦ +25 ¦ \mathbf{25} ¦ \textbf{(25)} ¦ \frac{50}{2} ¦ 5^2 ¦ x = 25 ¦ m + n = 25 ¦ 25. ¦ ２５
        13 ¦ \text{13} ¦ \text{thirteen} ¦ 13 \text{ apples} ¦ 13\,\mathrm{m/s^2} ¦ 13 cm ¦ 13 m ¦ \$13 ¦ 13th
        13 ¦ 6 + 7 = 13 ¦ \text{Area} = 13 ¦ \{13\} ¦ 13 \text{ square units} ¦ 13^{\text{th}} ¦ 13 \text{ (apples)}
        1,000 ¦ 1000 ¦ 1{,}000 ¦ 1,\!000 ¦ 1\,000 ¦ 10^3 ¦ 1e3 ¦ 1 \text{ thousand} ¦ \$1,000.00 ¦ 1 000
        -1./3 ¦ -\frac13 ¦ \frac{-1}{3} ¦ −1/3 ¦ -0.\overline{3} ¦ -0.333333 ¦ -3^{-1} ¦ {-1 \over 3}
        \frac{1}{6} ¦ 0.1\overline{6} ¦ \frac{1}{6} \approx 0.167 ¦ \tfrac16 ¦ \frac1{6} ¦ \frac{1}6
        0.5 ¦ .5 ¦ ½ ¦ 50\% ¦ \sin 30^\circ ¦ \cos\frac{\pi}{3} ¦ \frac12 \text{ or } 0.5 ¦ \log_4 2
        2.7778e-6 ¦ \frac{1}{360,000}
        0.3 ¦ 0.30000000000000004
        1\frac{4}{5} ¦ 1.8 ¦ 9/5 ¦ 1 4/5 ¦ 1\dfrac45
        -2.5 ¦ -2\frac{1}{2} ¦ -\$2.50
        \sqrt{17} ¦ 4.123105625617661 ¦ 4.12311 ¦ 17^{1/2} ¦ sqrt(17) ¦ √17 ¦ |4 + i|
        4\sqrt{2} ¦ \sqrt{32} ¦ 4\sqrt(2) ¦ \frac{8}{\sqrt2} ¦ 2^{2.5} ¦ 4*2**0.5
        1+\sqrt{2} ¦ \sqrt{3+2\sqrt{2}} ¦ \frac{1}{\sqrt2-1}
        -2 ¦ \sqrt[3]{-8} ¦ 2e^{i\pi} ¦ (1+i)^2 i ¦ \lfloor -1.5 \rfloor ¦ \ln e^{-2} ¦ \log 0.01
        0 ¦ \sin \pi ¦ -0 ¦ x = 0 ¦ \ln(\sqrt2 \cdot \sqrt2 / 2)
        \frac{\pi}{4} ¦ \arctan 1 ¦ 45^\circ ¦ pi/4 ¦ \sin^{-1}\frac{\sqrt2}{2} ¦ 0.25\pi ¦ \arccos(1/\sqrt2)
        6 - 5i ¦ -5i + 6 ¦ 6 - 5\mathrm{i} ¦ \frac{61}{6+5i}
        3.83e35 ¦ 3.83 \times 10^{35} ¦ 383 \cdot 10^{33} ¦ 3.83E+35 ¦ 3.83 × 10³⁵ ¦ 3.83 x 10^35
        \frac{100!}{2^{50}} ¦ 50! \cdot 99!! ¦ 100! \cdot 4^{-25}
        2^{2^{100}} ¦ 2^{2 ^ {100}}
        62.5% ¦ 62.5 ¦ 0.625 ¦ \frac58 ¦ 62.5 \text{ percent}
        336^\circ ¦ 336 ¦ 336° ¦ 336^{\circ} ¦ 336 \text{ degrees} ¦ \frac{28\pi}{15} ¦ \angle ABC = 336^\circ
        25 ¦ 25^\circ C ¦ 25^{\circ}\mathrm{C} ¦ 25 \text{Å} ¦ 25\,\mu\text{m} ¦ 25 \Omega ¦ 25\text{ min}
        90 \text{ minutes} ¦ 90 ¦ 1.5 \text{ hours} ¦ 90 min
        15\mbox{ cm}^2 ¦ 15 ¦ 15 \text{ square centimeters} ¦ 1500 \text{ mm}^{2}
        \$0.50 ¦ 0.5 ¦ 50 \text{ cents}
        52_8 ¦ 52_{8} ¦ 52 ¦ 52_{\text{eight}}
        \text{4:30 p.m.} ¦ 4:30 PM ¦ 4:30
        3:4 ¦ 3 : 4 ¦ \frac34
        (a+5)(b+2) ¦ ab + 2a + 5b + 10 ¦ (2+b)(5+a)
        \cot x ¦ \frac{\cos x}{\sin x} ¦ 1/tan(x)
        \sin 2x ¦ 2\sin x\cos x
        \binom{2n}{n} ¦ \frac{(2n)!}{n!^2} ¦ {2n \choose n}
        \lceil n/2 \rceil ¦ \left\lfloor \frac{n+1}{2} \right\rfloor
        x_{0} e^{-t/\tau} ¦ x(t) = x_0 \exp(-t/τ)
        $f(x)=2 x$ ¦ 2x ¦ f(t) = 2t ¦ y = 2x ¦ f(x) = 2x \text{ for all } x \in \mathbb{R}
        y = 2x + 3 ¦ 2x - y + 3 = 0 ¦ 2y = 4x + 6 ¦ 3 + 2x
        5x - 7y + 4 = 0 ¦ -5x + 7y = 4
        x=5 ¦ 5 ¦ 5 = x ¦ x = 10/2
        x + y < 3 ¦ 6 > 2y + 2x
        (3,4] ¦ \left(3, 4\right] ¦ 3 < x \le 4 ¦ x \in (3,4] ¦ 4 \geq x > 3 ¦ \{x \mid 3 < x \leq 4\}
        (3,4] ¦ x > 3 \text{ and } x \le 4
        k \geqslant 2 ¦ [2, \infty) ¦ 2 \le k ¦ [2, +\infty)
        (-\infty, 2) \cup (3, \infty) ¦ (3,\infty) \cup (-\infty,2) ¦ x < 2 \text{ or } x > 3
        (-\infty, 2) \cup (2, \infty) ¦ x \ne 2 ¦ \mathbb{R} \setminus \{2\}
        $(-\infty, 0) \cup\{1\}$. ¦ a < 0 \text{ or } a = 1
        (-\infty, \infty) ¦ \mathbb{R} ¦ \text{all real numbers}
        (2,251,252) ¦ (2, 251, 252) ¦ (a,b,c) = (2,251,252) ¦ x=2, y=251, z=252
        \left( 3, \frac{\pi}{2} \right) ¦ (3, \pi/2) ¦ \langle 3, 0.5\pi \rangle
        $69$, $84$ ¦ 84, 69 ¦ \{69, 84\} ¦ 69 \text{ and } 84 ¦ x = 69 \text{ or } x = 84 ¦ x_1 = 84, x_2 = 69
        100, 200 ¦ 200,100
        1,2,3 ¦ (1, 2, 3) ¦ 3, 2, \text{ and } 1 ¦ n = 1, 2, 3
        x = 1, y = 2 ¦ y = 2, x = 1 ¦ (1, 2)
        (1,2), (3,4) ¦ (3,4), (1,2) ¦ (x,y) = (1,2), (3,4) ¦ \{(1,2),(3,4)\}
        1 \pm \sqrt{19} ¦ 1 - \sqrt{19}, 1 + \sqrt{19} ¦ x = 1 ± √19
        (3,2),(-3,2),(3,-2),(-3,-2) ¦ (\pm 3, \pm 2)
        \emptyset ¦ \{\} ¦ \varnothing ¦ \text{no solution}
        \begin{pmatrix} -1/3 \\ 2 \end{pmatrix} ¦ \begin{bmatrix} -\frac13 \\ 2 \\ \end{bmatrix} ¦ (-1/3, 2)
        \begin{pmatrix} 2 & 4 \\ 6 & 8 \end{pmatrix} ¦ [[2,4],[6,8]] ¦ 2\begin{pmatrix} 1&2\\3&4 \end{pmatrix}
        \text{(C)} ¦ C ¦ (c) ¦ \textbf{(C)}\ 12 ¦ \text{C} ¦ C) 12
        \text{Evelyn} ¦ evelyn ¦ \textbf{Evelyn}
        \text{ellipse} ¦ \text{an ellipse}
        7 ¦ \textbf{(B) }7 ¦ \color{red}{7} ¦ 7\text{.} ¦ \text{The answer is } 7
        xy ¦ yx ¦ x \cdot y
        \begin{pmatrix}9\-2\frac{1}{7}\end{pmatrix} ¦ (9, -2, 1/7)
        3\siny\cosz ¦ 3 \cos z \sin y
        -5{or}-9 ¦ -9, -5
        {threepoints} ¦ \text{three points}
        {March14} ¦ \text{March 14}
        Half of 18 is 9. #### 9 ¦ 9
        So it is $\boxed{9}$. ¦ 9
        \infty ¦ +\infty ¦ \text{infinity}
        a \oplus b ¦ a\oplus  b
        """);

    public static TheoryData<string, string> Different { get; } = Grading.Table("""
        \frac{1}{2^{99}} ¦ \frac{1}{2^{98}} ¦ 0 ¦ 0.000000
        n = 1,2,3 ¦ n = 2,3,4 ¦ 1,2 ¦ 1,2,3,4 ¦ 1,2,2,3 ¦ 123
        2021 ¦ \pm 2021 ¦ -2021 ¦ 2021.0001 ¦ 2021, 2022 ¦ 2021 \text{ or } 2022 ¦ x > 2021 ¦ 2021! ¦ 2021x
        \pm 2021 ¦ 2021
        3x+4y+14=0 ¦ 3x-y+13=0 ¦ 0 ¦ 0 = 0 ¦ 3x+4y+14 ¦ 3x+4y+14 > 0 ¦ x = x
        4 ¦ 4\sqrt(2) ¦ 4\sqrt ¦ 4 + ¦ 4) ¦ 4 \foo ¦ 4\pi ¦ 4i ¦ 4m ¦ 2 2 ¦ 4 \text{ million} ¦ \text{not } 4
        4 ¦ 4 \text{ squared} ¦ 4 \text{ or more} ¦ 2x = 4 ¦ 3 = 4 ¦ 5 \approx 4 ¦ (4, 4) ¦ 4\text{x}
        4 ¦ 4 \text{ fifths} ¦ 4\ldots ¦ \frac{4}{0} ¦ 4_5 ¦ 400\%\% ¦ \text{at least } 4 ¦ 4 \text{ at most}
        4 ¦ x \ne 4 ¦ 4 \pm 1
        0 ¦ x + y = 0 ¦ 10^{-400} ¦ e^{-900} ¦ 0/0 ¦ I(0) ¦ \emptyset
        \frac13 ¦ 0.33 ¦ 0.3333 ¦ 0.333334
        0.5 ¦ 0.54 ¦ 50 ¦ 0.5000001
        \pi ¦ 3.14 ¦ \frac{355}{113}
        10^{20}\sqrt{2} ¦ 10^{20}\sqrt{2} + 1
        2^{1009} ¦ 2^{1009} + 1
        1234567 ¦ 1.23457e6
        5^{5^{5^{5^5}}} ¦ 5^{5^{5^{5^4}}}
        50\% ¦ 0.5\% ¦ 5000 ¦ 50^\circ
        90^\circ ¦ 90 \text{ radians} ¦ \pi
        5 \text{ cm} ¦ 5 \text{ m} ¦ 5 \text{ kg}
        \$36 ¦ 36 \text{ cents}
        \text{4:30 p.m.} ¦ 4:30 \text{ a.m.} ¦ 2:15 \text{ p.m.}
        52_8 ¦ 42 ¦ 52_9
        6m ¦ 6 ¦ 6n ¦ 6M
        |x| ¦ x
        x ¦ \sqrt{x^2} ¦ \lfloor x \rfloor ¦ X
        5 - x ¦ |x - 5|
        \lfloor n/2 \rfloor ¦ n/2 ¦ \lceil n/2 \rceil
        a - b ¦ b - a ¦ 0
        x=5 ¦ y=5 ¦ x=-5 ¦ x^2=25 ¦ x \ge 5
        f(x)=x ¦ g(x)=x ¦ f(x)=-x
        x + y < 3 ¦ x + y > 3 ¦ x + y \le 3 ¦ x + y = 3
        (3,4] ¦ (3,4) ¦ [3,4] ¦ 3,4 ¦ 3 \le x \le 4 ¦ x > 3 \text{ or } x \le 4
        k \geqslant 2 ¦ 2 ¦ k > 2 ¦ k = 2 ¦ j \ge 2
        (1,2) ¦ (2,1) ¦ 1,2 ¦ (1,2,0) ¦ \{1,2\} ¦ x=2, y=1 ¦ y=1, x=2
        (0,9) \cup (9,36) ¦ (0,36) ¦ (0,9)
        x = 1, y = 2 ¦ x = 2, y = 1 ¦ 2, 1
        (3,2),(-3,2),(3,-2),(-3,-2) ¦ (\pm 3, \mp 2)
        \begin{pmatrix} 1 & 2 \\ 3 & 4 \end{pmatrix} ¦ \begin{pmatrix} 1 & 3 \\ 2 & 4 \end{pmatrix} ¦ (1,2,3,4)
        -2 ¦ \begin{vmatrix} -2 & 0 \end{vmatrix}
        \text{(C)} ¦ B ¦ (C), (D) ¦ \text{(C) or (D)} ¦ CD ¦ (C) + 1
        \text{east} ¦ \text{seat} ¦ \text{not east} ¦ \text{east or west}
        \text{no} ¦ on
        \infty ¦ -\infty
        a \oplus b ¦ a
        """);

    [Theory]
    [MemberData(nameof(Equal))]
    public void The_same_meaning_is_accepted(string gold, string answer)
    {
        var verdict = Grading.Boxed(gold, answer);
        Assert.True(verdict.Correct, verdict.Reason);
    }

    [Theory]
    [MemberData(nameof(Different))]
    public void Another_meaning_is_rejected(string gold, string answer) =>
        Assert.False(Grading.Boxed(gold, answer).Correct);
}
