using Casp.Problems;
using Casp.Verifiers;

namespace Casp.Core.Tests.Verifiers;

/// <summary>Each leniency beside what it must still refuse. ¦ parts responses, and ⏎ is a line break.</summary>
public sealed class ShortAnswerTests
{
    private const string Numbers = "What is 9 times 5?\n\nA. 40\nB. 45\nC. 50\nD. 2";
    private const string Words = "Which?\n(A) A cat\n(B) Both A and C\n(C) a dog. It barks\n(D) None";
    private const string Numbered = "Which is a metal?\n\n1) chalk\n2) cork\n3) copper wire\n4) glass";
    private const string Integral = "Find the indefinite integral.";

    [Theory]
    [InlineData(
        "choice", Numbers, "B",
        @"\boxed{B} ¦ \boxed{45} ¦ \boxed{\textbf{(B)}\ 45} ¦ \boxed{\frac{90}{2}} ¦ B ¦ (b) ¦ B. 45"
            + @" ¦ <answer>B</answer> ¦ 45"
            + " ¦ The answer is (B). ¦ **Answer:** B ¦ The correct option is **B**. ¦ Option B is correct. ¦ 答案是B。"
            + " ¦ A is too small. So the answer is B, because C is too large. ¦ The answer is 45. ¦ B) 45⏎⏎Nine fives."
            + " ¦ The answer is A. Wait, the answer is B. ¦ **Final Answer**⏎⏎B ¦ The answer is 45 (B)."
            + " ¦ {\"answer\": \"B\"}"
            + @" ¦ <think>\boxed{A}</think>\boxed{B} ¦ ANSWER: $B$ ¦ The answer is option B. ¦ #### B"
            + @" ¦ So it is **(B) 45**.",
        @"\boxed{A} ¦ \boxed{2} ¦ \boxed{1} ¦ \boxed{B, C} ¦ \boxed{BC} ¦ \boxed{B} or \boxed{C} ¦ \boxed{B} or C"
            + @" ¦ A or \boxed{B}"
            + @" ¦ \boxed{(B) 50} ¦ \boxed{40, 45} ¦ The answer is B or C. ¦ The answer is (B) and (C)."
            + @" ¦ The answer is not B."
            + " ¦ The answer is B/C. ¦ A. 40⏎B. 45⏎C. 50 ¦ B is wrong. ¦ The answer is B. Or maybe C."
            + " ¦ <think>The answer is B"
            + @" ¦ The answer is A, or the answer is B. ¦ <answer>A B C D</answer> ¦ Answer:⏎B⏎C ¦ \boxed{B/2}"
            + @" ¦ It is not option B."
            + @" ¦ \boxed{B ¦ <answer>A</answer><answer>B</answer> ¦ \boxed{45} or 50 ¦ The answer is 45 or 50."
            + @" ¦ Let us try B")]
    [InlineData(
        "choice", Words, "B",
        @"\boxed{\text{Both A and C}} ¦ The answer is (B) Both A and C. ¦ both a and c",
        "A and C ¦ The answer is A cat. ¦ The answer is a dog. It barks")]
    [InlineData("choice", Words, "A", "The answer is a cat. ¦ A ¦ (A) A cat",
        "The answer is a dog. ¦ A mouse ¦ The answer is a bit unclear.")]
    [InlineData("choice", Numbers, "A, C", @"\boxed{AC} ¦ The answer is A and C. ¦ \boxed{C, A}",
        @"\boxed{A} ¦ \boxed{ABC} ¦ The answer is A or C.")]
    [InlineData(
        "choice", Numbers, "B",
        "The answer is (B), not (A). ¦ I think it's B.",
        @"Answer: A⏎Answer: B ¦ \boxed{\text{B and 50}} ¦ \boxed{(B) 45, 40}")]
    [InlineData("math", Numbers, "45", @"\boxed{B} ¦ \boxed{45} ¦ The answer is (B).",
        @"\boxed{C} ¦ \boxed{B, C} ¦ \boxed{(B) 50}")]
    [InlineData("math", "", "D", "The answer is 4 Hz. The answer is (D).",
        @"The answer is C or D. ¦ \boxed{D + 1} ¦ \boxed{D - 1} ¦ \boxed{2D}")]
    [InlineData(
        "knights", "", "(1) Ada is a knave\n(2) Bo is a knight\n(3) Cy is a knight",
        "<answer>Cy is a Knight, **Bo** is a knight, ada is a knave</answer>"
            + " ¦ <answer>Knights: Bo, Cy⏎Knave: Ada</answer>"
            + " ¦ If Ada is a knight...⏎CONCLUSION: Bo and Cy are knights. Ada is a knave.",
        "<answer>Ada is a knave, Bo is a knight</answer>"
            + " ¦ <answer>Ada is a knave, Bo is a knight, Cy is not a knight</answer>"
            + " ¦ <answer>Ada is a knave, Bo is a knight, Cy is a knight or a knave</answer>"
            + " ¦ <answer>Ada is a knave, Bo is a knight, Cy is a knight, Cy is a knave</answer>"
            + " ¦ <think>Ada is a knave, Bo is a knight, Cy is a knight")]
    [InlineData(
        "json", "", """{"a": [1, 2], "b": "x", "c": null}""",
        """<answer>{"b": "x", "a": [1.0, 2]}</answer> ¦ ```json⏎{'a': [1, 2], 'b': 'x'}⏎```"""
            + """ ¦ So: {"a": [1, 2], "b": "x"}.""",
        """{"a": [2, 1], "b": "x"} ¦ {"a": [1, 2]} ¦ {"a": ["1", 2], "b": "x"} ¦ {"a": [1, 2], "b": "x", "d": 0}"""
            + """ ¦ {"a": 1} or {"a": [1, 2], "b": "x"} ¦ {"a": [1, 2], "b": "y", "b": "x"}"""
            + """ ¦ {"a": [1, 2e99999999999], "b": "x"}""")]
    [InlineData(
        "json", "", """{"header": ["House", "Pet"], "rows": [["1", "cat"], ["2", "dog"]]}""",
        """{"rows": [[2, "Dog"], [1, "cat"]], "header": ["House", "Pet"]}"""
            + """ ¦ {"solution": {"House 1": {"Pet": "cat"}, "House 2": {"Pet": "dog"}}}""",
        """{"header": ["House", "Pet"], "rows": [["1", "dog"], ["2", "cat"]]} ¦ {"House 1": {"Pet": "cat"}}""")]
    [InlineData("math", "", "a3", "<answer> a3 </answer> ¦ Answer: a3 ¦ a3",
        "<answer>b3</answer> ¦ <answer>a3 or a4</answer> ¦ <answer>a2</answer><answer>a3</answer>")]
    [InlineData(
        "math", "", "6",
        "<answer>There are 6 cats.</answer> ¦ <answer>2 + 4 = 6</answer> ¦ <answer>6 cats</answer>",
        "<answer>3 8 1 6</answer> ¦ <answer>a6</answer> ¦ <answer>pear, kiwi_, 6</answer> ¦ <answer>0x6</answer>"
            + " ¦ <answer>2⏎6</answer> ¦ <answer>It is 3 8 1 6</answer>")]
    [InlineData("math", "", "14 (cm)", @"\boxed{14} ¦ \boxed{14 \text{ cm}} ¦ \boxed{0.14 \text{ m}}",
        @"\boxed{14 \text{ m}} ¦ \boxed{15}")]
    [InlineData("math", "", "5 (children's books)", @"\boxed{5}", @"\boxed{6}")]
    [InlineData("math", "", "2 (x)", @"\boxed{2x}", @"\boxed{2}")]
    [InlineData("math", "", "2 (a-b)", @"\boxed{2a-2b}", @"\boxed{2}")]
    [InlineData("math", "", "2.3333333333", @"\boxed{2.333333} ¦ \boxed{2.33333333333333}",
        @"\boxed{2.33} ¦ \boxed{2.3333333334} ¦ \boxed{2.33333333343}")]
    [InlineData("math", "", "0.125", @"\boxed{0.1250}", @"\boxed{0.12500000001}")]
    [InlineData("math", "", "27", @"\boxed{...} \boxed{27} ¦ \boxed{27} is in \boxed{\text{}}",
        @"\boxed{26} \boxed{27} ¦ \boxed{\{\}} \boxed{27} ¦ \boxed{\}")]
    [InlineData(
        "math", "How many tiles for 4 walls?", "26",
        "Final Answer: He needs 26 tiles for the 4 walls. ¦ <answer>The 4 walls take 26 tiles.</answer>"
            + " ¦ He needs **26** tiles for 4 walls.",
        "Final Answer: He needs 25 or 26 tiles. ¦ Final Answer: He needs **25** tiles, not 26."
            + " ¦ Final Answer: He has 20 red and 26 blue tiles.")]
    [InlineData("math", "", "4", "He had **3**, so the total is 4.",
        "Final Answer: He needs 26 tiles for the 4 walls.")]
    [InlineData("math", "List them from least to greatest.", "2, 4, 9", @"\boxed{2,4,\sqrt{81}}", @"\boxed{4, 2, 9}")]
    [InlineData("math", "A, B and C sit in that order. Find each x.", "2, 4", @"\boxed{4, 2}", @"\boxed{2}")]
    [InlineData("math", "In order to win, find all roots, in any order.", "2, 4, 9", @"\boxed{4, 2, 9}",
        @"\boxed{2, 4}")]
    [InlineData(
        "math", Integral, @"\log(x-3) + C",
        @"\boxed{\ln|2x-6| + C} ¦ \boxed{K + \ln(x-3)}",
        @"\boxed{2\ln(x-3) + C} ¦ \boxed{\ln(x-3) + x + C} ¦ \boxed{\log_{10}(x-3) + C} ¦ \boxed{C}")]
    [InlineData("math", "Simplify.", "x + C", @"\boxed{C + x}", @"\boxed{x + 1 + C}")]
    [InlineData(
        "math", "", @"[1,5) \cup (5,\infty)",
        @"\boxed{[1, \infty) \setminus \{5\}} ¦ \boxed{[1,\infty) - \{0, 5\}}"
            + @" ¦ \boxed{\mathbb{R} \setminus ((-\infty,1) \cup \{5\})}",
        @"\boxed{(1, \infty) \setminus \{5\}} ¦ \boxed{[1, \infty) \setminus \{4\}}"
            + @" ¦ \boxed{[1, \infty) \setminus [5, 6]}")]
    [InlineData(
        "math", "", "8",
        "analysisMaybe 7.assistantfinalIt is 8. ¦ Answer: 8<|im_end|>⏎<|endoftext|> ¦ analysis shows 8",
        @"<|channel|>analysis<|message|>It is \boxed{8} ¦ analysisMaybe \boxed{8} ¦ <answer>8 ¦ Answer: 18</s>")]
    [InlineData("math", "", "400", "It is 400.", "It is 36\u202f400. ¦ It is 36\u2009400 litres.")]
    [InlineData(
        "math", "", "Yes",
        @"\boxed{True} ¦ <answer>yes ¦ \boxed{\text{Yes, it is.}}",
        @"\boxed{No} ¦ \boxed{\text{Yes, or no}} ¦ \boxed{\text{Yes, it is not}} ¦ \boxed{\text{Yes, if it is odd}}"
            + @" ¦ <answer>yes and")]
    [InlineData("math", "", "False", @"\boxed{\text{No, it is not}}",
        @"\boxed{\text{No solution}} ¦ \boxed{\text{Yes}} ¦ \boxed{\text{No, yes}}")]
    [InlineData("math", "Join the first letters.", "brtt", @"\boxed{brtt} ¦ \boxed{\text{BRTT}}",
        @"\boxed{ttrb} ¦ \boxed{b r t^2}")]
    [InlineData("math", "Join the last letters of x and z.", "xz", @"\boxed{xz}", @"\boxed{zx}")]
    [InlineData("math", "Multiply x by z.", "xz", @"\boxed{zx} ¦ \boxed{x \cdot z}", @"\boxed{x}")]
    [InlineData("math", "A mass m is at height h.", "mgh", @"\boxed{hmg}", @"\boxed{mg}")]
    [InlineData("math", "", "cat, dog", @"\boxed{dog, cat}", @"\boxed{act, god} ¦ \boxed{cat}")]
    [InlineData("math", "", "1702-1714", @"\boxed{1702–1714} ¦ The answer is 1702 - 1714.",
        @"\boxed{1802-1814} ¦ \boxed{-12}")]
    [InlineData("math", "", "2031-03-05", @"\boxed{\text{March 5, 2031}}", @"\boxed{2031-05-03} ¦ \boxed{2023}")]
    [InlineData("math", "", "03/05/2031", @"\boxed{3/5/2031}", @"\boxed{06/10/2031} ¦ \boxed{05/03/2031}")]
    [InlineData("math", "", "5 March", @"\boxed{\text{March 5}}", @"\boxed{5} ¦ \boxed{5 \text{ April}}")]
    [InlineData("math", "", "2023", @"\boxed{2023}", @"\boxed{2031-03-05}")]
    [InlineData("math", "", "44 BC", @"\boxed{44 \text{ BC}}", @"\boxed{44 \text{ AD}} ¦ \boxed{44 CB}")]
    [InlineData("math", "Which path?", "U D L R", @"\boxed{U D L R}", @"\boxed{R L D U}")]
    [InlineData("math", "Which four bits?", "0110", @"\boxed{0110}", @"\boxed{110}")]
    [InlineData("math", "", "H2O", @"\boxed{\text{H2O}}", @"\boxed{2HO} ¦ \boxed{O2H}")]
    [InlineData("math", "", "ABC-123", @"\boxed{ABC-123}", @"\boxed{CBA-123}")]
    [InlineData("math", "When does it leave?", "10:30", @"\boxed{10:30}", @"\boxed{1:3} ¦ \boxed{5:15}")]
    [InlineData(
        "math", "", "42",
        """{"answer": 42, "confidence": 0.9} ¦ ```json⏎{"steps": "6 * 7", "answer": "42"}⏎``` ¦ {"total": 42}"""
            + """ ¦ Not {"answer": 1}, so {"answer": 42} ¦ {"answer": 41} No, the answer is 42.""",
        """{"answer": 41, "checked": 42} ¦ {"answer": 41, "checked": 42 ¦ {"answer": 41}⏎I checked 42"""
            + """ ¦ {"answer": 41} {"answer": 42} ¦ {"answer": 41, "answer": 42} ¦ {"a": 41, "b": 42}"""
            + """ ¦ {"why": "\\boxed{42}", "answer": 41} ¦ {"answer": [41, 42]} ¦ {"answer": 42""")]
    [InlineData("math", "", "1/2", """{"answer": "\frac{1}{2}"} ¦ {"answer": "\\frac{1}{2}"}""", """{"answer": 2}""")]
    [InlineData("bbh", "", "Yes. Cats are small.", """So the answer is yes. ¦ {"answer": "yes"}""",
        """No. ¦ {"answer": "no"} {"answer": "yes"}""")]
    [InlineData(
        "choice", Numbers, "B",
        @"\boxed{d \nmid p}⏎Answer: B ¦ Antwort: B ¦ Die richtige Antwort ist **B**. ¦ La bonne réponse est B."
            + " ¦ La respuesta correcta es (B) 45. ¦ Ответ: B ¦ 答え：B ¦ 정답: B ¦ **Réponse :** B"
            + """ ¦ {"answer": "B", "rejected": "C"}""",
        @"\boxed{B}⏎Answer: C ¦ \boxed{x}⏎Answer: B or C ¦ Antwort: B oder C ¦ Die Antwort ist nicht (B)."
            + @" ¦ La réponse est B. Ou C. ¦ \boxed{B} oder C ¦ La respuesta es (B) o 50"
            + """ ¦ {"answer": "C", "why": "the answer is B"}""")]
    [InlineData(
        "math", Numbered, "3", @"\boxed{3) copper wire} ¦ \boxed{3} ¦ Answer: copper wire ¦ The answer is option 3.",
        @"\boxed{3) glass} ¦ 3) glass ¦ \boxed{2) cork} ¦ \boxed{3) copper wire} or \boxed{4) glass}")]
    [InlineData("choice", Numbered, "3", "(3) Copper wire ¦ 3", "4 ¦ glass")]
    [InlineData("text", Numbered, "copper wire", @"\boxed{3} ¦ 3. copper wire ¦ Copper wire.", "4 ¦ 4) copper wire")]
    [InlineData("math", "Which is 1 + 2?\n1) 5\n2) 3\n3) 7", "3", @"\boxed{3}", @"\boxed{7}")]
    public void Right_responses_pass_and_wrong_ones_fail(string name, string question, string gold, string right,
        string wrong) => Responses.Judge(new Problem("1", question, gold) { Verifier = name }, right, wrong);

    [Fact]
    public void No_response_makes_a_verifier_throw()
    {
        string[] pieces =
            [.. @"\boxed{ } { [ ] ( ) <answer> </answer> Answer: A B or 45 , . ** "" ' : Ada knave #### $ \ 😀".Split(
                ' '), " ", "\n"];
        using var verifier = new BuiltInVerifiers();
        Problem[] problems =
        [
            new("1", Numbers, "B") { Verifier = "choice" }, new("2", Numbers, "45"),
            new("3", "", "[[45]]") { Verifier = "json" }, new("4", "", "Ada is a knave") { Verifier = "knights" },
            new("5", Numbered, "3"), new("6", "Who?", "Ada") { Verifier = "text" },
            new("7", "", "knave") { Verifier = "label" }, new("8", "", "[[45]]") { Verifier = "fields" },
        ];
        var random = new Random(1);
        string[] responses =
            [.. Enumerable.Range(0, 2000).Select(_ => string.Concat(random.GetItems(pieces, random.Next(12))))];

        Assert.All(problems, problem =>
            Assert.InRange(responses.Count(text => verifier.Verify(problem, text).Correct), 0, 400));
    }
}
