namespace Casp.Core.Tests.Verifiers.Mathematics;

public class FinalAnswerTests
{
    public static TheoryData<string, string> Right { get; } = Grading.Table("""
        36 ¦ 36 ¦ 21 + 15 = 36 ¦ 21+15=36. ¦ The sum of 21 and 15 is 36. ¦ 21 plus 15 is 36, which is the res
        36 ¦ It is **36**! ¦ $21 + 15 = 36$ ¦ \(21 + 15 = 36 ¦ He pays $21 and then $36. ¦ 51-15=36 ¦ 72/2 = 36 =
        36 ¦ Add them:⏎⏎21⏎+15⏎---⏎36 ¦ So x = 36 ¦ The area is 36 cm^2. ¦ It is 36cm. ¦ She has 36!
        36 ¦ 21 + 15 = <<21+15=36>>36 ¦ It takes $\mathbf{36}$ days ¦ 21 \times 2 - 6 = 36 ¦ \[ 4 \cdot 9 = 36 \]
        36 ¦ Work 7.⏎#### 36 ¦ #### 36⏎I checked it 2 times. ¦ 5 + 5⏎A: 36 ¦ #### $36 ¦ 答案是36。
        36 ¦ #### Step 1⏎Add.⏎#### 2. Finish⏎We get 36. ¦ #### Final Answer⏎36 ¦ **Final Answer**⏎⏎36⏎⏎Took 2 steps.
        36 ¦ The answer is 36. It took 2 steps. ¦ The answer is 36, because 21 + 15 is 30 + 6.
        36 ¦ **Answer:** 36 (21 + 15) ¦ The answer is 36 apples in 3 boxes. ¦ The answer is 21 + 15 = 36.
        36 ¦ The answer is: **36**. Step 2 is done. ¦ Answer: To add 21 and 15, carry nothing. We get 36.
        36 ¦ Answer:⏎1. Add 21 and 15.⏎2. Get 36 ¦ The answer is that she has 36. ¦ The answer is thirty-six.
        36 ¦ The answer is 36! ¦ 36. This answer is correct. ¦ <answer>36</answer> 7
        36 ¦ <answer> It is 36 apples. </answer> ¦ <answer>\boxed{36}</answer> ¦ <think>\boxed{35}</think>36
        36 ¦ \boxed{35} or so</think>\boxed{36} ¦ Put it in \boxed{}: \boxed{36} ¦ \boxed{36}, that is \boxed{36}
        36 ¦ \boxed{36} or \boxed{36.0} ¦ \boxed{36}⏎#### 36 ¦ \boxed{36} after 2 tries
        36 ¦ \boxed{35}. Wait, that is wrong: \boxed{36} ¦ \boxed{35}, or rather \boxed{36} ¦ It is 35. No, it is 36.
        36 ¦ \boxed{35}. Oops, I made a mistake. The answer is 36. ¦ The answer is 35. Actually, the answer is 36.
        36 ¦ The side is \boxed{6}, so squaring it gives an area of \boxed{36}.
        36 ¦ x is 2 or 3, so the total is \boxed{36} ¦ \boxed{36} hours, or 1.5 days
        36 ¦ The answer is \boxed{36}.<|im_end|> ¦ The answer is 36<|endoftext|>
        36 ¦ \boxed{35}. Wait, that is off. It might be \boxed{36} ¦ It takes 1.5 days or $\boxed{36}$ hours.
        36 ¦ \boxed{36}⏎⏎The answer is three dozen. ¦ \boxed{36} for even $n$. ¦ \boxed{36}⏎###### 5
        36 ¦ $\boxed{36}$⏎Final Answer: The final answer is $36$. I hope it is correct.
        36 ¦ 21 + 15 = 36⏎⏎So the answer is ¦ 21 + 15 = 36⏎⏎The answer is: ¦ Sum: 36 ¦ 21 + 15 equals 36. ¦ 6 x 6 = 36
        36 ¦ 6*6=36, so ¦ "36" ¦ (36) ¦ The difference between 40 and 4 is 36. ¦ 21 plus 15 is thirty-six (36).
        36 ¦ x + y = 36 ¦ - Total: 36 ¦ The answer to 21 + 15 is 36. ¦ The answer is 21 plus 15, which is 36.
        36 ¦ 21 + 15 → 36 ¦ `36` ¦ The answer is 21 + 15, which equals 36. ¦ Answer: 21 plus 15 equals 36.
        36 ¦ Answer: 21 + 15 is 36. ¦ Answer: 9 times 4 is 36. ¦ ```python⏎print(21 + 15)⏎```⏎```output⏎36⏎```
        36 ¦ {"answer": 36} ¦ The answer is 36 (thirty-six).
        -4 ¦ It is negative 4. ¦ 3 - 7 = - 4 ¦ 3 - 7 = -4 ¦ It is -4. ¦ 3-7=-4 ¦ a loss of -$4
        1,250 ¦ It costs $1,250. ¦ It is 1250.00 in all
        0.75 ¦ So 3/4 of it. ¦ It is 75%. ¦ We get \frac{3}{4}. ¦ So $p = \frac{3}{4}$ holds. ¦ It is 3/4 or 0.75.
        \frac13 ¦ \boxed{\frac13}, or about 0.33 ¦ The answer is $\frac{1}{3}$.
        \frac13 ¦ The answer is:⏎\[⏎\frac13⏎\]⏎Done in 2.
        3e8 ¦ It is $3 \times 10^{8}$ m/s. ¦ It is 3 x 10^8 m/s. ¦ about 300 million
        (3, 4) ¦ (3, 4) ¦ The point is (3, 4). ¦ The answer is $(3,4)$.
        x^2+1 ¦ x^2 + 1 ¦ Hence $f(x) = 1 + x^2$. ¦ Hence it is x^2 + 1.
        2, 3 ¦ \boxed{2} and \boxed{3} ¦ The least is \boxed{3} and the other one is \boxed{2}. ¦ So x = 2 or x = 3.
        2, 3 ¦ The roots are 2 and 3. ¦ \boxed{2}, \boxed{3}. In all: \boxed{2, 3} ¦ The answers are 3 and 2.
        \text{(C)} ¦ The answer is (C). ¦ C ¦ Answer: C
        \text{east} ¦ The answer is east. ¦ East. ¦ <answer>east</answer>
        """);

    public static TheoryData<string, string> Wrong { get; } = Grading.Table("""
        36 ¦ 21 + 15 ¦ 36 is near 37 ¦ 360 ¦ 1.36 ¦ It is -36 ¦ 1,036 ¦ It is 1/36. ¦ It is not 36. ¦ I do not know.
        36 ¦ It is \sqrt{36}. ¦ It is 2^36 ¦ It is $5 + \frac{1}{36}$ ¦ It is 36\pi ¦ It is 36 million ¦ So 36x
        36 ¦ 35 or 36 ¦ 36 or 35 ¦ It is 35, or maybe 36. ¦ 34, 35, 36 ¦ It could be 33, 34, 35, 36
        36 ¦ It is 35 or 36 apples ¦ The answer is 35 or 36. ¦ The answer is 36 or 35.
        36 ¦ The answer is either 35 or 36. ¦ #### 36 or 35 ¦ The answer is not 36.
        36 ¦ The answer is 36 times the root of 2. ¦ The answer is 36 + x. ¦ The answer is 36, 37.
        36 ¦ The answer is between 30 and 36. ¦ It is between 30 and 36. ¦ The answer is 36 plus 1.
        36 ¦ The answer is 5. See 36 ¦ \boxed{35} or \boxed{36} ¦ \boxed{35}\boxed{36} ¦ $\boxed{35}$, $\boxed{36}$
        36 ¦ \boxed{35} and \boxed{36} ¦ \boxed{36} or 35 ¦ 35 or \boxed{36} ¦ $\boxed{36}$ (or possibly $35$)
        36 ¦ \boxed{35}. Wait, or maybe \boxed{36} ¦ The answer is \boxed{35}. The answer is \boxed{36}.
        36 ¦ \boxed{35} if it is odd; alternatively, \boxed{36} ¦ \boxed{35} \boxed{36} \boxed{36}
        36 ¦ <answer>35</answer><answer>36</answer> ¦ <answer>35 or 36</answer> ¦ #### 35⏎#### 36 ¦ \boxed{35}⏎#### 36
        36 ¦ \boxed{36}. The answer is 35. ¦ The answer is 36. Or maybe 35.
        36 ¦ \boxed{36}. Wait, that is wrong. The answer is 35. ¦ \boxed{35} is far from 36
        36 ¦ \boxed{36.4} or \boxed{36} ¦ <think>\boxed{36} ¦ <think>\boxed{36}</think> ¦ <think>a</think>36<think>
        36 ¦ \boxed{36 ¦ <answer>36 ¦ \boxed{36} or 35 days ¦ \boxed{36} days or 35 days
        36 ¦ \boxed{36} is one. Another possible answer is \boxed{35} ¦ Answer: 36 times 2 is 72.
        36 ¦ Answer: 36 apples and 4 more is 40. ¦ The answer is 36 - 6, which is 30. ¦ It is minus 36
        36 ¦ It is 36 squared ¦ It is less than 36 ¦ 1. \boxed{35}⏎2. \boxed{36}
        36 ¦ Answer 1: \boxed{35}⏎Answer 2: \boxed{36} ¦ The answer is 36 (or 35).
        2 ¦ It is 4\sqrt{2}. ¦ It is x^2 ¦ So x + 2 ¦ The area is 9 cm^2. ¦ The point is (1, 2). ¦ So $x > 2$.
        2 ¦ It is sqrt(2)
        2, 3 ¦ \boxed{2} ¦ \boxed{1}, \boxed{2}, \boxed{3} ¦ The roots are 1, 2 and 3.
        \text{(C)} ¦ \boxed{B} or \boxed{C} ¦ The answer is (C) or (D).
        """);

    [Theory]
    [MemberData(nameof(Right))]
    public void The_final_answer_is_found(string gold, string response)
    {
        var verdict = Grading.Response(gold, response);
        Assert.True(verdict.Correct, verdict.ToString());
    }

    [Theory]
    [MemberData(nameof(Wrong))]
    public void Hedges_fragments_and_unfinished_answers_are_wrong(string gold, string response) =>
        Assert.False(Grading.Response(gold, response).Correct);
}
