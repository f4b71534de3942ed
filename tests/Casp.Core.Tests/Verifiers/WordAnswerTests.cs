using System.Globalization;
using Casp.Problems;
using Casp.Verifiers;

namespace Casp.Core.Tests.Verifiers;

/// <summary>Short text, dates and labels. ¦ parts responses, and ⏎ is a line break.</summary>
public sealed class WordAnswerTests
{
    [Theory]
    [InlineData(
        "What is the capital of Peru?", "Lima",
        @"Lima ¦ lima. ¦ **Lima** ¦ ""Lima"" ¦ \boxed{\text{Lima}} ¦ <answer>Lima</answer> ¦ **Answer: Lima**"
            + " ¦ Not Cusco. The answer is Lima, because it is the seat. ¦ The capital of Peru is Lima. ¦ It's Lima."
            + " ¦ Lima is the capital of Peru. ¦ Lima. It lies on the coast. ¦ Cusco was it long ago, but now:⏎Lima"
            + """ ¦ {"answer": "Lima", "not": "Cusco"} ¦ <think>Cusco</think>Lima ¦ Antwort: Lima"""
            + @" ¦ \boxed{Cusco} Wait, the answer is Lima. ¦ <answer>The capital is Lima.</answer> ¦ #### Lima",
        "Cusco ¦ Mali ¦ Lima or Cusco ¦ Lima, Cusco ¦ Lima⏎Cusco ¦ Cusco⏎Lima ¦ Cusco. Lima. ¦ Lima. Cusco. ¦ Not Lima"
            + " ¦ The answer is not Lima. ¦ The answer is Lima. Or maybe it is Cusco. ¦ Answer: Cusco⏎Answer: Lima"
            + @" ¦ \boxed{Cusco} \boxed{Lima} ¦ \boxed{Lima} or Cusco ¦ Cusco or \boxed{Lima} ¦ \boxed{Lima"
            + " ¦ I don't think the answer is Lima. ¦ The capital is Cusco, and the largest city is Lima."
            + " ¦ Lima is larger than the capital. ¦ Lima. The capital of Peru is Cusco. ¦ Lima bean ¦ <think>Lima"
            + """ ¦ {"answer": "Cusco", "not": "Lima"} ¦ Answer: Lima⏎Cusco ¦ Lima. Wait, no it is Cusco.""")]
    [InlineData("Who is older, Ann or Bo?", "Ann", "Ann ¦ Answer: Ann", "Ann is younger than Bo. ¦ Ann or Bo")]
    [InlineData(
        "Who wrote Emma?", "J. K. Austen", "Emma was written by J.K. Austen. ¦ Its author is **J. K. Austen**.",
        "Emma was not written by J. K. Austen. ¦ **Ann Bo** and **J. K. Austen**")]
    [InlineData("Which city?", "St. Louis", "The answer is St. Louis. ¦ St Louis", "St ¦ Louis")]
    [InlineData("Which band?", "The Beatles", "Beatles ¦ the beatles!", "Beatle")]
    [InlineData("Which language?", "C++", "c++ ¦ The answer is C++.", "C ¦ C#")]
    [InlineData("Which city?", "Washington, D.C.", "Washington DC ¦ Answer: Washington, D.C.", "Washington")]
    [InlineData("Write 'go on' in upper case.", "GO ON", "GO ON", "go on")]
    [InlineData("Sort alphabetically: dog a cat", "a cat dog", "a cat dog", "cat dog ¦ a dog cat")]
    [InlineData("Which code?", "02134", "02134", "2134")]
    [InlineData("Which Python version added match?", "3.10", "3.10 ¦ Answer: 3.10", "3.1 ¦ 310")]
    [InlineData("What does it cost?", "3.10", "3.10 ¦ 3.1", "3.01")]
    [InlineData("Which year?", "1945", "It ended in 1945.", "1944 or 1945")]
    [InlineData("When?", "3:30 PM", "3:30 p.m. ¦ 15:30", "3:30 AM ¦ 3:30")]
    [InlineData(
        "Which day follows 2031-03-04?", "2031-03-05",
        "March 5, 2031 ¦ 5th of March 2031 ¦ Wednesday, 5 Mar 2031 ¦ 2031/3/5 ¦ 2031年3月5日 ¦ It is on 5 March 2031."
            + " ¦ The day after 2031-03-04 is 2031-03-05.",
        "2031-05-03 ¦ March 5 ¦ March 2031 ¦ 03/05/2031 ¦ Monday, March 5, 2031 ¦ 2031-03-05 or 2031-03-06"
            + " ¦ It is not 2031-03-05. ¦ 2031-03-06, 2031-03-05")]
    [InlineData("When? Use DD/MM/YYYY.", "05/03/2031", "5/3/2031 ¦ 5 March 2031", "03/05/2031 ¦ May 3, 2031")]
    [InlineData("Convert March 5, 2031 to ISO format.", "2031-03-05", "2031-03-05", "March 5, 2031")]
    public void A_text_must_be_the_gold_and_not_only_contain_it(
        string question, string gold, string right, string wrong) =>
        Responses.Judge(new Problem("1", question, gold) { Verifier = "text" }, right, wrong);

    [Theory]
    [InlineData(
        "Label as billing, bug or login: The billing page charged me twice.", "", "billing",
        @"billing ¦ **Billing** ¦ Label: billing ¦ This is a billing issue. ¦ \boxed{billing}"
            + """ ¦ {"label": "billing"}"""
            + " ¦ It is no bug, since the page works.⏎Category: billing ¦ Billing. The customer paid twice."
            + " ¦ It could be a bug, but money is lost.⏎⏎billing ¦ Label: billing, because it is not a bug",
        "bug ¦ billing, bug ¦ billing or login ¦ This is a billing bug. ¦ Label: billing⏎Label: bug ¦ Not billing."
            + " ¦ This isn't a billing issue. ¦ billing or refund ¦ billing/refund ¦ non-billing ¦ Is it billing?"
            + " ¦ The billing page charged me twice. ¦ billings ¦ bug⏎login⏎billing ¦ Maybe billing ¦ <think>billing"
            + " ¦ Billing. Or maybe something else. ¦ Label as billing, bug or login")]
    [InlineData("Sort it.", "spam|not spam", "not spam", "Not spam. ¦ This is not spam. ¦ not_spam", "spam")]
    [InlineData("Sort it.", "spam|not spam", "spam", "It is spam.", "Not spam. ¦ It is not spam. ¦ It isn't spam.")]
    [InlineData("Intent?", "card_arrival|card", "card_arrival", "Card arrival ¦ Intent: card_arrival", "card")]
    [InlineData("Classes:\n- very good: a rave\n- good\n- bad", "", "good", "Good", "very good ¦ good, bad")]
    [InlineData("Stars?", "1|2|-1", "1", "1 ¦ Label: 1", "-1 ¦ 1.5 ¦ 12 ¦ 1 or 2")]
    [InlineData("情感?", "正面|负面", "正面", "这是正面的。", "不是正面 ¦ 正面和负面")]
    [InlineData(
        "Can it fit?", "", "Yes. Cats are small.",
        "Yes ¦ True ¦ Yes, a cat could fit, no doubt. ¦ So the answer is yes. ¦ {\"answer\": true}",
        "No ¦ Yes and no. ¦ Yes, or maybe not ¦ It is not true. ¦ Yes. No. ¦ Yesterday")]
    [InlineData("Can it fit?", "", "no", "No, it cannot. ¦ False", "No doubt it can. ¦ There is no problem")]
    public void A_label_must_be_named_alone_and_firmly(
        string question, string labels, string gold, string right, string wrong) =>
        Responses.Judge(
            new Problem("1", question, gold) { Verifier = "label", Labels = labels.Split('|') }, right, wrong);

    [Theory]
    [InlineData("text", "Lima", "cusco", "Cusco.", "The answer is **CUSCO**", """{"answer": "Cusco"}""")]
    [InlineData("text", "2031-03-05", "2031-05-03", "3 May 2031", @"\boxed{2031/5/3}", "Answer: May 3rd, 2031")]
    [InlineData("label", "billing", "bug", "Bug", "Label: bug", "This is a bug.")]
    public void Equal_answers_are_extracted_alike(string name, string gold, string extracted, params string[] responses)
    {
        using var verifier = new BuiltInVerifiers();
        var problem = new Problem("1", "Which?", gold) { Verifier = name, Labels = ["billing", "bug"] };
        Assert.All(responses, response => Assert.Equal(extracted, verifier.Verify(problem, response).Extracted));
    }

    [Theory]
    [InlineData("math")]
    [InlineData("text")]
    public void No_other_date_and_no_anagram_is_accepted(string name)
    {
        using var verifier = new BuiltInVerifiers();
        bool Accepts(string gold, string answer) =>
            verifier.Verify(new Problem("1", "Which?", gold) { Verifier = name }, $@"\boxed{{{answer}}}").Correct;
        string[] formats = ["yyyy-MM-dd", "yyyy/M/d", "d MMMM yyyy", "MMM d, yyyy"];
        var random = new Random(1);
        string Spell(DateOnly date) => date.ToString(formats[random.Next(4)], CultureInfo.InvariantCulture);

        for (int i = 0; i < 300; i++)
        {
            var date = new DateOnly(random.Next(1900, 2100), random.Next(1, 13), random.Next(1, 13));
            var swapped = new DateOnly(date.Year, date.Day, date.Month);
            Assert.True(Accepts(Spell(date), Spell(date)), $"{date:O}");
            Assert.Equal(date == swapped, Accepts(Spell(date), Spell(swapped)));

            char[] letters = random.GetItems<char>("bcdfgkqrtvwxz", random.Next(2, 7));
            string word = new(letters);
            random.Shuffle(letters);
            Assert.Equal(word == new string(letters), Accepts(word, new string(letters)));
        }
    }
}
