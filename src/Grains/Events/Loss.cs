namespace Topics.Grains.Events;

/// <summary>
/// The store lost writes, and they may have been this topic's. Whatever is missing came after the position whose stamp
/// is <c>AfterStamp</c>, or after an earlier one. <c>Epoch</c> names the loss, and is greater for each later one.
/// </summary>
[GenerateSerializer, Immutable, Alias("loss")]
internal sealed record Loss([property: Id(0)] long Epoch, [property: Id(1)] long AfterStamp)
{
    /// <summary>Whether the position is from before the loss, so that a reader who stands there must be told.</summary>
    public bool Follows(Position position) => position.Stamp <= AfterStamp;
}
