using System.Text;
using Topics.Gateway.Refusals;
using Topics.Gateway.Requests;
using Topics.Grains.Events;
using Topics.Hosting.Refusals;

namespace Topics.Gateway.Publishing;

/// <summary>What a request says about its events besides their data, and the rules that every way of publishing shares.</summary>
internal readonly record struct EventFields(string? Name, int? Retry, string? Key, bool Close)
{
    public const int LongestName = 128;
    public const int LongestKey = 255;

    public static EventFields Of(HttpContext context)
    {
        var query = Query.Of(context);
        var key = context.Request.Headers["Idempotency-Key"];
        return new(
            CheckName(query.One("event")),
            query.Number("retry", 0, int.MaxValue),
            key.Count == 0 ? null : CheckKey(key.ToString()),
            query.Flag("close")
        );
    }

    public static string? CheckName(string? name) =>
        name is null ? null
        : name.StartsWith("topics.", StringComparison.Ordinal)
            ? throw Refusal.BadParameter(
                $"The event name {Refusal.Quote(name)} starts with 'topics.', which is reserved for the hub's notices. Choose another."
            )
        : IsPlain(name, LongestName) && !name.Contains(',') ? name
        : throw Refusal.BadParameter(
            $"The event name {Refusal.Quote(name)} must be 1 to {LongestName} characters, with no comma or control character."
        );

    public static string? CheckKey(string? key) =>
        key is null || IsPlain(key, LongestKey)
            ? key
            : throw Refusal.BadParameter(
                $"An idempotency key must be 1 to {LongestKey} characters, with no control character."
            );

    public static Refusal EventTooLarge(int limit) =>
        GatewayRefusal.TooLarge(
            $"The event is larger than {limit} bytes. Publish a link to the data, split it with ?split=lines, or raise Topics:Limits:MaxEventBytes."
        );

    public Draft ToDraft(byte[] data) => new(data, Name, Retry, Key, Close ? Ending.Complete : Ending.None);

    /// <summary>The key of one of a request's several events. No client's own key has a line feed, so none can collide with it.</summary>
    public string? KeyOf(long index) => Key is null ? null : $"{Key}\n{index}";

    private static bool IsPlain(string text, int longest) =>
        text.Length > 0
        && text.Length <= 2 * longest
        && text.EnumerateRunes().Count() <= longest
        && !text.EnumerateRunes().Any(Rune.IsControl);
}
