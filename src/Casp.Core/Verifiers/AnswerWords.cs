namespace Casp.Verifiers;

/// <summary>Parts of patterns: how responses announce, hedge and deny an answer in languages besides English.</summary>
internal static class AnswerWords
{
    /// <summary>"Answer:" or "the answer is".</summary>
    public const string Announcement =
        @"\b(?:antwort|réponse|respuesta|resposta|risposta|antwoord|odpowiedź|ответ|відповідь|cevap|jawaban|đáp án"
        + @"|svar|jibu|الإجابة|الجواب|उत्तर)"
        + @"(?: (?:correcte?|correcta|correta|corretta|finale?|yang benar|đúng))?\**"
        + @"(?:\s?[:：]| (?:ist|lautet|est|es|é|è|is|to|adalah|là|är)\b\**(?: ?:)?)"
        + @"|(?:答え|回答|解答|正解)[はわ:：]|(?:정답|답변?)(?:은| ?:)";

    /// <summary>"Or", which offers a second answer.</summary>
    public const string Or = "oder|ou|o|oppure|lub|или|veya|atau|hoặc|eller|vielleicht|peut-être|quizás?|forse";

    /// <summary>"Not".</summary>
    public const string Not = "nicht|kein|pas|non|no|não|niet|nie|не|değil|bukan|không|inte";
}
